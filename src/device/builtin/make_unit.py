"""Build step: writes the built-in device's translation unit. Usage: make_unit.py OUTPUT INPUT...

The unit includes the inputs, and gives each kernel an entry that takes its arguments as an array of pointers.
"""

import re
import sys
from pathlib import Path

SIGNATURE = re.compile(r"^(?:KERNEL|kernel .* void)\s+(\w+)\(([^)]*)\)", re.MULTILINE)


def entry(kernel: str, parameters: str) -> str:
    types = [re.sub(r"\w+$", "", parameter.strip()) for parameter in parameters.split(",")]
    values = ", ".join(f"*({kind} global const *)arguments[{index}]" for index, kind in enumerate(types))
    return f"void ENTRY({kernel})(global const void *global const *arguments) {{ {kernel}({values}); }}\n"


output, *inputs = map(Path, sys.argv[1:])
includes = [f'#include "{path.resolve().as_posix()}"\n' for path in inputs]
entries = [entry(*found) for path in inputs for found in SIGNATURE.findall(path.read_text(encoding="utf-8"))]
output.write_text("".join(includes + entries), encoding="utf-8")
