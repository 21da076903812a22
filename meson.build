project(
  'blobboards', 'c',
  version: '0.4.0',
  license: 'MIT',
  meson_version: '>=0.61',
  default_options: ['c_std=c11', 'warning_level=2', 'buildtype=release'],
)

cc = meson.get_compiler('c')
on_windows = host_machine.system() == 'windows'
python = import('python').find_installation()

# subprojects/ stands in for whichever of these the system lacks.
jansson = dependency('jansson', version: '>=2.11', fallback: ['jansson', 'jansson_dep'])
opencl = declare_dependency()
if get_option('wrap_mode') == 'forcefallback' or not cc.has_header('CL/cl.h')
  opencl = subproject('opencl-headers').get_variable('opencl_headers_dep')
endif
stb = declare_dependency(
  compile_args: ['-isystem', '/usr/include/stb'],
  dependencies: dependency('stb', required: false, allow_fallback: false).partial_dependency(compile_args: true, includes: true),
)
if get_option('wrap_mode') == 'forcefallback' or not cc.has_header('stb_image.h', dependencies: stb)
  stb = subproject('stb').get_variable('stb_dep')
endif
# Python reads its own YAML.
yaml = dependency('yaml-0.1', required: get_option('yaml').disable_auto_if(get_option('python')))
if yaml.found()
  add_project_arguments('-DBB_HAS_YAML', language: 'c')
endif
dependencies = [jansson, yaml, opencl, stb, dependency('threads'), cc.find_library('m'), cc.find_library('dl', required: false)]

add_project_arguments(
  '-D_XOPEN_SOURCE=700',
  '-DBB_BUILDING',
  '-DBB_VERSION="@0@"'.format(meson.project_version()),
  '-ffp-contract=off', # a seed's pattern must not depend on whether the CPU fuses multiplies
  '-fno-math-errno',
  language: 'c',
)

# The kernels are one program, so each file comes after those that it uses.
kernels = files(
  'cl/shared.h', 'cl/lanes.cl', 'cl/ellipse.cl', 'cl/pyramid.cl', 'cl/scale_space.cl', 'cl/seeds.cl',
  'cl/suppress.cl', 'cl/blob_fit.cl', 'cl/log_polar.cl', 'cl/product.cl', 'cl/network.cl', 'cl/nearest.cl', 'cl/pattern_draw.cl',
  'cl/pattern_light.cl', 'cl/pattern_gram.cl', 'cl/pattern_measure.cl', 'cl/pattern_step.cl', 'cl/pattern_centres.cl',
)
embedded = []
foreach name, inputs : {
  'bb_kernel_source': kernels,
  'bb_shipped_weights': files('models/descriptor.bbw'),
  'bb_family_lookalikes': files('models/family/lookalikes.bin'),
  'bb_family_references': files('models/family/references.bin'),
  'bb_family_variants': files('models/family/variants.bin'),
}
  embedded += custom_target(
    name,
    input: inputs,
    output: name + '.c',
    command: [python, files('scripts/embed.py'), name, '@OUTPUT@', '@INPUT@'],
  )
endforeach

if host_machine.system() == 'darwin'
  add_project_arguments('-D_DARWIN_C_SOURCE', language: 'c') # or its headers hide mkdtemp, dladdr and more
endif
if get_option('python')
  add_project_arguments('-DBB_FOR_PYTHON', language: 'c')
endif
if get_option('fuzzers')
  add_project_arguments('-fsanitize=fuzzer-no-link', language: 'c')
endif

includes = include_directories('include', 'src', 'cl')
subdir('src')
subdir('src/device/builtin')
core = static_library(
  'core', sources, embedded, builtin_objects,
  include_directories: includes, dependencies: dependencies, gnu_symbol_visibility: 'hidden', pic: true,
)

# The pool's threads outlive a dlclose.
link_args = host_machine.system() == 'linux' ? ['-Wl,-z,nodelete'] : []
if get_option('python')
  package = python.get_install_dir(pure: false) / 'blobboards'
  shared_library('blobboards', link_whole: core, dependencies: dependencies, link_args: link_args, name_prefix: 'lib', name_suffix: on_windows ? 'dll' : 'so', install: true, install_dir: package)
  install_data('include/blobboards.h', install_dir: package)
  caches = []
  foreach folder : [
    '.', '_binding', '_cli', '_cli/outputs', '_cli/view', '_files', '_files/calibration', '_files/calibration/tools',
    '_geometry', '_objects', '_ros',
    '_search', '_settings', '_sheets', '_sheets/pdf', '_simulation', '_solvers', '_solvers/calibration',
    '_solvers/hand_eye', '_sources',
  ]
    caches += folder == '.' ? '__pycache__' : folder / '__pycache__'
  endforeach
  install_subdir('python/blobboards', install_dir: package, strip_directory: true, exclude_directories: caches)
  install_subdir('models/training', install_dir: package / '_training', strip_directory: true, exclude_directories: '__pycache__')
  install_data('models/descriptor.bbw', install_dir: package / '_training')
else
  installed = library('blobboards', link_whole: core, dependencies: dependencies, link_args: link_args, version: '1.3.0', install: true)
  install_headers('include/blobboards.h', 'include/blobboards.hpp')
  import('pkgconfig').generate(installed, description: 'Fiducial markers made of Gaussian blobs')
  subdir('cmake')
endif

if get_option('tests')
  subdir('tests/c')
endif
if get_option('fuzzers')
  subdir('tests/fuzz')
endif
