"""Build step: writes files, one after another, as a C array. Usage: embed.py NAME OUTPUT INPUT..."""

import sys
from pathlib import Path

name, output, *inputs = sys.argv[1:]
data = b"".join(Path(path).read_bytes() for path in inputs)
# A compiler reads a string many times faster than a list of numbers.
rows = "".join(
    '"\\x' + data[start : start + 64].hex(" ").replace(" ", "\\x") + '"\n' for start in range(0, len(data), 64)
)
Path(output).write_text(
    f'#include <stddef.h>\nconst unsigned char {name}[] =\n{rows}"";\nconst size_t {name}_size = {len(data)};\n'
)
