support = static_library('support', 'support.c', include_directories: includes, dependencies: dependencies)
wrapped = ['-Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=free']
environment = {
  'LSAN_OPTIONS': 'suppressions=' + meson.current_source_dir() / 'leaks.supp',
  'ASAN_OPTIONS': 'use_sigaltstack=0', # LLVM, inside the driver, installs its own
  'UBSAN_OPTIONS': 'halt_on_error=1:print_stacktrace=1',
}

foreach name : ['faults', 'geometry', 'pyramid', 'scale_space', 'suppress', 'pattern', 'api']
  program = executable(
    'test_' + name, 'test_@0@.c'.format(name), name == 'faults' ? 'faults.c' : [],
    include_directories: includes, link_with: [support, core], dependencies: dependencies,
    link_args: name == 'faults' ? wrapped : [],
  )
  test(name, program, env: environment, timeout: 600)
endforeach
