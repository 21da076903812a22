import json
import struct
import zlib

import cv2
import numpy as np
import pillow_heif
import pytest
from PIL import Image
from scenes import CAMERA, assert_found

import blobboards as bb
from blobboards._binding.native import ffi, lib
from blobboards._search.images import as_array


def chroma(grey):
    return (np.tile([90, 170], grey.shape[1] // 2) + np.indices(grey.shape)[0] // 20).astype(np.uint8)


FORMS = {
    "rgb": lambda grey: np.dstack([grey] * 3),
    "rgba": lambda grey: np.dstack([grey] * 3 + [np.full_like(grey, 255)]),
    "bgr view": lambda grey: np.dstack([grey] * 3)[..., ::-1],
    "12 bits": lambda grey: grey.astype(np.uint16) << 4,
    "big-endian": lambda grey: (grey * 257.0).astype(">u2"),
    "float": lambda grey: grey / 255,
    "float to 255": lambda grey: grey.astype(np.float32),
    "int64": lambda grey: grey.astype(np.int64),
    "by columns": np.asfortranarray,
    "bottom-up": lambda grey: grey[::-1].copy()[::-1],
    "padded rows": lambda grey: np.pad(grey, 3)[3:-3, 3:-3],
    "yuyv": lambda grey: np.dstack([grey, chroma(grey)]),
    "uyvy": lambda grey: np.dstack([chroma(grey), grey]),
    "grey and a mask": lambda grey: np.dstack([grey, 255 * (np.indices(grey.shape)[1] > 50).astype(np.uint8)]),
    "pil": Image.fromarray,
    "pil palette": lambda grey: Image.fromarray(grey).convert("P"),
}


@pytest.mark.parametrize("form", FORMS)
def test_arrays_as_they_come(scene, gallery, form):
    image = FORMS[form](scene[0])
    before = np.array(image)
    assert_found(bb.detect(image, gallery, CAMERA), scene[1])
    assert np.array_equal(image, before)


@pytest.mark.parametrize(
    ("suffix", "scale"),
    [
        ("jpg", 1),
        ("png", 1),
        ("webp", 1),
        ("bmp", 1),
        ("pgm", 1),
        ("tiff", 1),
        ("png", 16),
        ("tiff", 257),
        ("pgm", 257),
    ],
)
def test_files(tmp_path, scene, gallery, suffix, scale):
    path = tmp_path / f"写真 ü %d.{suffix}"
    path.write_bytes(cv2.imencode(f".{suffix}", scene[0] if scale == 1 else scene[0].astype(np.uint16) * scale)[1])
    assert_found(bb.detect(path, gallery, CAMERA), scene[1])


@pytest.mark.parametrize("orientation", range(1, 9))
def test_exif_orientation_is_opencvs(tmp_path, scene, orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    Image.fromarray(scene[0]).save(tmp_path / "a.jpg", exif=exif)
    assert (
        np.abs(
            as_array(tmp_path / "a.jpg").astype(int) - cv2.imread(str(tmp_path / "a.jpg"), cv2.IMREAD_GRAYSCALE)
        ).max()
        <= 2
    )


@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize("shape", [(1, 1), (3, 5000), (5000, 3), (8, 8), (9, 700)])
def test_degenerate_sizes_hold_no_board(gallery, shape, preset):
    assert bb.detect(np.random.default_rng(0).random(shape), gallery, preset=preset) == []


@pytest.mark.parametrize(
    ("image", "word"),
    [
        (None, "cv2.imread"),
        (np.zeros((0, 5)), "empty"),
        (np.zeros((5, 50, 50)), "shape"),
        (np.zeros((9, 9), complex), "complex"),
        (np.full((20, 20), np.nan), "NaN"),
        (np.broadcast_to(np.uint8(0), (30000, 30000)), "limit of 500 megapixels"),
        ("absent.png", "absent.png"),
    ],
)
def test_bad_images_are_named(gallery, image, word):
    with pytest.raises(bb.Error, match=word):
        bb.detect(image, gallery)


@pytest.mark.parametrize(
    ("side", "word"), [(60_000, "limit of 500 megapixels"), (20_000, "truncated"), (500, "cannot decode")]
)
def test_a_header_that_lies(tmp_path, gallery, side, word):
    data = bytearray(cv2.imencode(".png", np.random.default_rng(0).integers(0, 256, (20, 20), np.uint8))[1])
    data[16:24] = struct.pack(">II", side, side)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    (tmp_path / "a.png").write_bytes(data)
    with pytest.raises(bb.Error, match=word):
        bb.detect(tmp_path / "a.png", gallery)


@pytest.mark.parametrize(
    ("suffix", "channels", "flags"),
    [("png", 3, []), ("png", 4, []), ("ppm", 3, []), ("tiff", 3, []), ("tiff", 3, [cv2.IMWRITE_TIFF_COMPRESSION, 1])],
)
def test_ten_bits_in_deep_colour(tmp_path, scene, suffix, channels, flags):
    grey = scene[0].astype(np.uint16) * 4 + 1
    cv2.imwrite(str(tmp_path / f"deep.{suffix}"), np.dstack([grey] * channels), flags)
    assert np.array_equal(as_array(tmp_path / f"deep.{suffix}"), grey)


def test_pillows_own_limit_does_not_apply(tmp_path, scene, monkeypatch):
    Image.fromarray(scene[0]).save(tmp_path / "a.tiff", compression="tiff_lzw")
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 1000)
    assert np.array_equal(as_array(tmp_path / "a.tiff"), scene[0])


def test_heic(tmp_path, scene, gallery, cli):
    pillow_heif.from_pillow(Image.fromarray(scene[0]).convert("RGB")).save(tmp_path / "IMG.HEIC", quality=90)
    assert_found(bb.detect(tmp_path / "IMG.HEIC", gallery, CAMERA), scene[1])
    assert "IMG.HEIC" in cli("detect . -b boards")[1]


def test_every_page_of_a_stack(cli, scene, gallery):
    pages = [Image.fromarray(image) for image in (scene[0], scene[0][:, :300], scene[0].astype(np.uint16) * 16)]
    pages[0].save("stack.tif", save_all=True, append_images=pages[1:], compression="tiff_lzw")
    records = map(json.loads, cli("detect stack.tif -b boards --format jsonl")[1].splitlines())
    assert [(record["frame"], "b1" in str(record["detections"])) for record in records] == [
        (0, True),
        (1, False),
        (2, True),
    ]
    with pytest.warns(bb.Warning, match="3 pages"):
        assert len(bb.detect("stack.tif", gallery)) == 3


@pytest.mark.parametrize("suffix", ["bmp", "jpg", "png", "ppm"])
@pytest.mark.parametrize("share", [0.5, 0.95])
def test_c_refuses_a_cut_file(tmp_path, scene, suffix, share):
    path, image = tmp_path / f"a.{suffix}", ffi.new("bb_image **")
    Image.fromarray(scene[0][:, :637]).convert("RGB").save(path)
    assert lib.bb_image_load(bytes(path), image) == lib.BB_OK
    lib.bb_image_free(image[0])
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    assert lib.bb_image_load(bytes(path), image) == lib.BB_ERROR_FORMAT
