"""The ways to install, each used outside the checkout."""

import re
import shlex
import sys

import pytest
from PIL import Image
from scenes import ROOT, run, sheet

from blobboards._simulation import photograph, pinhole

needs_git = pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is not a git checkout")


def check_demo(requirement, folder):
    run(sys.executable, "-m", "venv", folder / "venv")
    run(folder / "venv/bin/pip", "install", "--no-compile", requirement, PYTHONPATH="")
    assert "Found 5 of 5" in run(folder / "venv/bin/blobboards", "demo", cwd=folder, PYTHONPATH="").stdout
    assert all((folder / "blobboards-demo" / name).stat().st_size > 10_000 for name in ("overlay.png", "sheet.pdf"))


@needs_git
def test_a_git_url(tmp_path):
    check_demo(f"git+{ROOT.as_uri()}", tmp_path)


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("c")
    run("meson", "setup", folder / "build", ROOT, f"--prefix={folder}", "--libdir=lib", "-Doptimization=1")
    run("meson", "install", "-C", folder / "build")
    return folder


def test_the_c_and_cmake_examples(prefix, tmp_path, boards):
    flags = run("pkg-config", "--cflags", "--libs", "blobboards", PKG_CONFIG_PATH=str(prefix / "lib/pkgconfig")).stdout
    run(
        "cc", "-std=c99", "-Wall", "-Werror", ROOT / "examples/detect.c", *shlex.split(flags), "-o", tmp_path / "detect"
    )
    run("cmake", "-S", ROOT / "examples/cmake", "-B", tmp_path / "cmake", f"-DCMAKE_PREFIX_PATH={prefix}")
    run("cmake", "--build", tmp_path / "cmake")
    camera = pinhole(640, 480, 600)
    truth = sheet(boards[0], (400, 200), camera=camera)
    boards[0].save(tmp_path / "board.json")
    Image.fromarray(photograph(camera, [truth])).convert("RGB").save(tmp_path / "photo.jpg", quality=95)
    for program in ("./detect", "cmake/locate"):
        words = run(
            program, "board.json", "photo.jpg", 600, cwd=tmp_path, LD_LIBRARY_PATH=str(prefix / "lib")
        ).stdout.split()
        assert words[0] == "b0" and list(map(float, words[2:5])) == pytest.approx(truth.t, abs=0.5)


def test_only_the_headers_symbols_are_exported(prefix):
    declared = re.findall(r"^BB_API [^(]*?(bb_\w+)\(", (prefix / "include/blobboards.h").read_text(), re.MULTILINE)
    assert sorted(run("nm", "-Dj", "--defined-only", prefix / "lib/libblobboards.so").stdout.split()) == sorted(
        declared
    )
