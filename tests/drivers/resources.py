"""Tabulates and checks what three GPU compilers say each kernel uses, from the folder of scripts/gpu-shapes."""

import re
import sys
from pathlib import Path

MOST_REGISTERS, MOST_LOCAL_BYTES = 128, 16384


def number(pattern, text):
    return sum(map(int, re.findall(pattern, text)))


def nvidia(folder):
    for text in (folder / "nvidia.txt").read_text().split("Compiling entry function '")[1:]:
        scratch = number(r"(\d+) bytes (?:stack frame|spill stores)", text)
        yield text.split("'")[0], (number(r"Used (\d+) registers", text), scratch, number(r"(\d+) bytes smem", text))


def amd(folder):
    for text in (folder / "amd.txt").read_text().split(".group_segment_fixed_size:")[1:]:
        scratch = number(r"\.(?:private_segment_fixed_size|vgpr_spill_count): +(\d+)", text)
        yield (
            re.search(r"\.name: +(\w+)", text)[1],
            (number(r"\.vgpr_count: +(\d+)", text), scratch, int(text.split()[0])),
        )


def intel(folder):
    """A thread always has 128 registers, which the compiler shares among as many lanes as will fit."""
    # A kernel that is short of registers is compiled again, as "_1_", and that is the one which counts.
    for path in sorted((folder / "dump").glob("*.asm"), key=lambda path: "_1_" in path.name):
        text = path.read_text()
        scratch = number(r"//\.(?:spill|private memory) size (\d+)", text)
        yield text.split()[1], (int(re.search(r"simd(\d+)", path.name)[1]), scratch)


folder = Path(sys.argv[1])
on_nvidia, on_amd, on_intel = (dict(read(folder)) for read in (nvidia, amd, intel))
assert on_amd and on_nvidia.keys() == on_amd.keys() == on_intel.keys()
print("| Kernel | NVIDIA registers | AMD registers | Intel lanes | Local bytes | Spills and scratch |")
print("|---" * 6 + "|")
beyond = []
for kernel in on_amd:
    (lanes, scratch), used = on_intel[kernel], (on_nvidia[kernel], on_amd[kernel])
    registers, scratches, local = zip(*used)
    spilled = "{}, {}, {}".format(*scratches, scratch) if any(scratches) or scratch else "none"
    print(f"| `{kernel}` | {registers[0]} | {registers[1]} | {lanes} | {max(local)} | {spilled} |")
    if max(registers) > MOST_REGISTERS or max(local) > MOST_LOCAL_BYTES or spilled != "none":
        beyond.append(kernel)
assert not beyond, f"{beyond} use too much"
