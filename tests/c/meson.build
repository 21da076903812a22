support = static_library('support', 'support.c', include_directories: includes, dependencies: dependencies)
wrapped = ['-Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=free']
environment = {
  'LSAN_OPTIONS': 'suppressions=' + meson.current_source_dir() / 'leaks.supp',
  # LLVM, inside the driver, installs its own signal stack. GCC 12's leak checker misreads a loaded library's
  # thread-local block when its address happens to end in 0x010, and crashes.
  'ASAN_OPTIONS': 'use_sigaltstack=0:intercept_tls_get_addr=0',
  'UBSAN_OPTIONS': 'halt_on_error=1:print_stacktrace=1',
}

names = ['platform', 'pool', 'geometry', 'adjust', 'pyramid', 'scale_space', 'seeds', 'suppress', 'quad_index', 'agenda', 'pattern', 'selftest', 'api']
foreach name : (on_windows ? [] : ['faults']) + names # that one forks, and wraps the allocator
  program = executable(
    'test_' + name, 'test_@0@.c'.format(name), name == 'faults' ? 'faults.c' : [],
    include_directories: includes, link_whole: support, link_with: core, dependencies: dependencies,
    link_args: name == 'faults' ? wrapped : [],
  )
  test(name, program, env: environment, timeout: 600)
endforeach
