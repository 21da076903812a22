"""The ways to install, each used outside the checkout."""

import re
import shlex
import sys

import numpy as np
import pytest
from PIL import Image
from scenes import ROOT, run, sheet

import blobboards as bb
from blobboards._binding.native import ffi
from blobboards._files.calibration.writing import write_camchain, write_camera
from blobboards._simulation import photograph, pinhole

needs_git = pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is not a git checkout")


def check_demo(requirement, folder):
    run(sys.executable, "-m", "venv", folder / "venv")
    run(folder / "venv/bin/pip", "install", "--no-compile", requirement, PYTHONPATH="")
    assert "Found 5 of 5" in run(folder / "venv/bin/blobboards", "demo", cwd=folder, PYTHONPATH="").stdout
    assert all((folder / "blobboards-demo" / name).stat().st_size > 10_000 for name in ("overlay.png", "sheet.pdf"))


@needs_git
@pytest.mark.long
def test_a_git_url(tmp_path):
    check_demo(f"git+{ROOT.as_uri()}", tmp_path)


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("c")
    run(
        "meson",
        "setup",
        folder / "build",
        ROOT,
        f"--prefix={folder}",
        "--libdir=lib",
        "-Doptimization=1",
        "--default-library=both",
    )
    run("meson", "install", "-C", folder / "build")
    return folder


def test_the_c_and_cmake_examples(prefix, tmp_path, boards):
    flags = run("pkg-config", "--cflags", "--libs", "blobboards", PKG_CONFIG_PATH=str(prefix / "lib/pkgconfig")).stdout
    run(
        "cc", "-std=c99", "-Wall", "-Werror", ROOT / "examples/detect.c", *shlex.split(flags), "-o", tmp_path / "detect"
    )
    for kind in ("ON", "OFF"):
        run(
            "cmake",
            "-S",
            ROOT / "examples/cmake",
            "-B",
            tmp_path / kind,
            f"-DCMAKE_PREFIX_PATH={prefix}",
            f"-Dblobboards_STATIC={kind}",
        )
        run("cmake", "--build", tmp_path / kind)
        assert ("libblobboards" in run("ldd", tmp_path / kind / "locate").stdout) == (kind == "OFF")
    (camera := pinhole(640, 480, 600)).save(tmp_path / "camera.yaml")
    truth = sheet(boards[0], (400, 200), camera=camera)
    boards[0].save(tmp_path / "board.json")
    Image.fromarray(photograph(camera, [truth])).convert("RGB").save(tmp_path / "photo.jpg", quality=95)
    for program, lens in (("./detect", 600), ("ON/locate", "camera.yaml"), ("OFF/locate", "camera.yaml")):
        words = run(
            program, "board.json", "photo.jpg", lens, cwd=tmp_path, LD_LIBRARY_PATH=str(prefix / "lib")
        ).stdout.split()
        assert words[0] == "b0" and list(map(float, words[2:5])) == pytest.approx(truth.t, abs=0.5)
    bb.Camera([[300, 0, 160], [0, 300, 120], [0, 0, 1]]).save(tmp_path / "half.json")
    assert (
        "suits a size of about 320x240" in run("ON/locate", "board.json", "photo.jpg", "half.json", cwd=tmp_path).stderr
    )


def test_a_matrix_like_opencvs_in_cpp(prefix, tmp_path):
    (tmp_path / "mat.cpp").write_text("""
        #include <blobboards.hpp>
        struct Mat {
            unsigned char *data; int rows, cols; size_t step;
            int channels() const { return 1; }
            int depth() const { return 0; }
        };
        int main() {
            std::vector<uint8_t> pattern(160 * 160), pixels(300 * 300, 255);
            bb_board_render(bb::Board(3, 60).get(), 160, 160, pattern.data());
            for (size_t i = 0; i < pattern.size(); i++)
                pixels[(40 + i / 160) * 300 + 40 + i % 160] = pattern[i];
            bb::Tracker tracker(bb::Gallery(60, 5), bb::Camera(600, 600, 119.5, 119.5));
            const bb::Result found = tracker.update(Mat{pixels.data(), 240, 240, 300}, 0);
            return found.size() == 1 ? int(found[0].estimate->pose.t[2] + 0.5) : 0;
        }""")
    flags = run(
        "pkg-config", "--static", "--cflags", "--libs", "blobboards", PKG_CONFIG_PATH=str(prefix / "lib/pkgconfig")
    ).stdout
    run(
        "c++",
        "-std=c++17",
        "-Wall",
        "-Wextra",
        "-Werror",
        "mat.cpp",
        *shlex.split(flags.replace("-lblobboards", "-l:libblobboards.a")),
        cwd=tmp_path,
    )
    assert run("./a.out", cwd=tmp_path, check=False).returncode == 225


@pytest.mark.parametrize("model", ["opencv", "fisheye", "unified", "double_sphere", "extended_unified"])
def test_c_loads_the_cameras_that_we_write(prefix, tmp_path, model):
    dist = {"unified": [0.9, 0.1], "double_sphere": [0.1, 0.5], "extended_unified": [0.5, 1.1]}.get(
        model, [0.1, 0, 0.01, 0]
    )
    camera = bb.Camera(
        [[600, 0, 320], [0, 601, 240], [0, 0, 1]], dist, model, (640, 480), covariance=1e-4 * np.eye(4 + len(dist))
    )
    (
        camera.save(tmp_path / "a.yaml"),
        camera.save(tmp_path / "a.json"),
        write_camera(camera, tmp_path / "ros.yaml", "ros"),
    )
    write_camchain([camera], [bb.Pose(np.eye(3), np.zeros(3))], tmp_path / "chain.yaml")
    library = ffi.dlopen(str(prefix / "lib/libblobboards.so"))
    for path in tmp_path.iterdir():
        loaded, pixel = ffi.new("bb_camera **"), ffi.new("double[2]")
        assert library.bb_camera_load(bytes(path), loaded) == 0, ffi.string(library.bb_last_error())
        library.bb_camera_project(loaded[0], [100, -70, 300], 1, pixel)
        assert list(pixel) == pytest.approx(camera.project([100, -70, 300]))


def test_only_the_headers_symbols_are_exported(prefix):
    declared = re.findall(r"^BB_API [^(]*?(bb_\w+)\(", (prefix / "include/blobboards.h").read_text(), re.MULTILINE)
    assert sorted(run("nm", "-Dj", "--defined-only", prefix / "lib/libblobboards.so").stdout.split()) == sorted(
        declared
    )
