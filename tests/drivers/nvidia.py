"""Prints the PTX that NVIDIA's own OpenCL compiler makes, with no GPU. Usage: nvidia.py LIBRARY SOURCE OPTIONS"""

import ctypes
import sys
from pathlib import Path

library, source, options = ctypes.CDLL(sys.argv[1]), Path(sys.argv[2]).read_bytes(), sys.argv[3].encode()
sources, lengths = (ctypes.c_char_p * 1)(source), (ctypes.c_size_t * 1)(len(source))
log, ptx = ctypes.c_char_p(), ctypes.c_char_p()
failure = library.NvCliCompileProgram(sources, 1, lengths, options, ctypes.byref(log), ctypes.byref(ptx))
assert not failure, log.value.decode()
print(ptx.value.decode())
