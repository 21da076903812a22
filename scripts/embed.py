"""Build step: writes files, one after another, as a C array. Usage: embed.py NAME OUTPUT INPUT..."""

import sys
from pathlib import Path

name, output, *inputs = sys.argv[1:]
data = b"".join(Path(path).read_bytes() for path in inputs)
rows = "".join(",".join(map(str, data[start : start + 32])) + ",\n" for start in range(0, len(data), 32))
Path(output).write_text(
    f"#include <stddef.h>\nconst unsigned char {name}[] = {{\n{rows}0}};\nconst size_t {name}_size = {len(data)};\n"
)
