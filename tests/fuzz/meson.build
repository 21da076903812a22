foreach name : ['board', 'rig', 'camera', 'gallery', 'weights']
  executable(
    'fuzz_' + name, 'loaders.c',
    c_args: '-DLOADER=load_' + name, link_args: '-fsanitize=fuzzer',
    include_directories: includes, link_with: core, dependencies: dependencies,
  )
endforeach
