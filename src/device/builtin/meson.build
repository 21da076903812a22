# Compiles the kernels for the built-in device, into `builtin_objects`. instruction_sets.c lists the same sets.
instruction_sets = {
  'x86_64': {
    'avx512': ['-march=x86-64-v4', '-mprefer-vector-width=512'],
    'avx2': ['-march=x86-64-v3'],
    'sse4': ['-march=x86-64-v2'],
    'sse2': ['-march=x86-64'],
  },
  'aarch64': {'neon': []},
}.get(host_machine.cpu_family(), {})
system = {'linux': 'linux-gnu', 'windows': 'windows-gnu', 'darwin': 'apple-macos11'}.get(host_machine.system(), '')

kernel_compiler = []
if get_option('python') and run_command(python, '-c', 'import ziglang', check: false).returncode() == 0
  kernel_compiler = [python, '-m', 'ziglang', 'clang']
else
  clang = find_program(
    'clang', 'clang-21', 'clang-20', 'clang-19', 'clang-18', 'clang-17', 'clang-16', 'clang-15', 'clang-14',
    native: true, required: false, version: '>=14',
  )
  kernel_compiler = clang.found() ? [clang] : []
endif

obstacle = ''
if instruction_sets.keys().length() == 0 or system == ''
  obstacle = 'it is written for x86-64 and aarch64, on Linux, Windows and macOS'
elif kernel_compiler.length() == 0
  obstacle = 'its kernels need clang 14 or later. On Debian or Ubuntu: sudo apt install clang'
endif
wanted = get_option('builtin_device').require(obstacle == '', error_message: obstacle).allowed()
if obstacle != '' and get_option('builtin_device').auto()
  warning('The built-in CPU device is left out, so this library will need an OpenCL driver:', obstacle)
endif
summary('built-in CPU device', wanted, bool_yn: true)

builtin_objects = []
if wanted
  add_project_arguments('-DBB_BUILTIN_DEVICE', language: 'c')
  unit_sources = files('prelude.cl') + kernels
  unit = custom_target(
    'kernel_unit',
    input: unit_sources, output: 'unit.cl', command: [python, files('make_unit.py'), '@OUTPUT@', '@INPUT@'],
  )
  foreach name, flags : instruction_sets
    builtin_objects += custom_target(
      'kernels_' + name,
      input: unit, output: 'kernels_@0@.o'.format(name), depend_files: unit_sources,
      command: [
        kernel_compiler, '-x', 'cl', '-cl-std=CL1.2', '-cl-no-stdinc', '-target', host_machine.cpu_family() + '-' + system,
        flags, '-O2', get_option('debug') ? '-gdwarf-4' : [], on_windows ? [] : '-fPIC', '-fno-math-errno', '-fvisibility=hidden', '-Wno-psabi', '-DCPU_SHAPE=1',
        '-DENTRY(name)=bb_@0@_##name'.format(name), '-c', '@INPUT@', '-o', '@OUTPUT@',
      ],
    )
  endforeach
endif
