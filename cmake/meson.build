# The package that find_package(blobboards) opens.
cmake = import('cmake')
folder = get_option('libdir') / 'cmake' / 'blobboards'
settings = {
  'INCLUDE_FOLDER': run_command(
    python, '-c', 'import os, sys; print(os.path.relpath(*sys.argv[1:]).replace(os.sep, "/"))',
    get_option('prefix') / get_option('includedir'), get_option('prefix') / folder, check: true,
  ).stdout().strip(),
  'NEEDED': (jansson.type_name() == 'internal' ? '' : 'jansson ') + (yaml.found() ? 'yaml' : ''),
}
configure_file(input: 'blobboardsConfig.cmake.in', output: 'blobboardsConfig.cmake', configuration: settings, install_dir: folder)
cmake.write_basic_package_version_file(name: 'blobboards', version: meson.project_version(), install_dir: folder)
