# A static Jansson whose symbols stay inside our library.
project('jansson', 'c', version: '2.14.1', default_options: ['warning_level=0', 'c_std=gnu11'])

configure_file(
  input: 'src/jansson_config.h.in', output: 'jansson_config.h',
  configuration: {
    'json_inline': 'inline', 'json_have_long_long': 1, 'json_have_atomic_builtins': 1, 'json_have_sync_builtins': 1,
  },
)
configure_file(output: 'jansson_private_config.h', configuration: {}) # its features are flags, below
sources = []
foreach name : ['dtoa', 'dump', 'error', 'hashtable', 'hashtable_seed', 'load', 'memory', 'pack_unpack', 'strbuffer', 'strconv', 'utf', 'value']
  sources += 'src' / name + '.c'
endforeach
features = ['-DDTOA_ENABLED=1']
foreach name : ['STDINT_H', 'UNISTD_H', 'ATOMIC_BUILTINS', 'GETPID']
  features += '-DHAVE_' + name
endforeach
includes = include_directories('.', 'src', is_system: true)
jansson_dep = declare_dependency(
  include_directories: includes,
  link_with: static_library('jansson', sources, c_args: features, include_directories: includes, gnu_symbol_visibility: 'hidden', pic: true),
)
