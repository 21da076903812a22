"""Photographs and videos as phones and camcorders make them."""

import io
import json
import pickle
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest
from PIL import ExifTags, Image, ImageFilter
from scenes import CAMERA, sheet
from test_other_tags import AprilTag
from walls import LENS, pictures, wall_gallery, worst_board

import blobboards as bb
from blobboards._objects.camera import Taken
from blobboards._search.diagnosis import flaws
from blobboards._simulation import Sheet, chi_square, photograph, pinhole, pose_errors, rotation

BOARD, TAG = bb.Board.standard(7, 60), ExifTags.Base
TRUTH = sheet(BOARD, (250, 200))
UPRIGHT = {1: 0, 8: -90, 3: 180, 6: 90}  # degrees about the camera's z


@pytest.fixture(scope="module")
def seven():
    return bb.Gallery([BOARD])


def shot(pixels, orientation=1, **tags):
    exif, stream = Image.Exif(), io.BytesIO()
    exif[TAG.Orientation] = orientation
    exif.get_ifd(ExifTags.IFD.Exif).update({TAG[name]: value for name, value in tags.items()})
    Image.fromarray(pixels).save(stream, "JPEG", quality=97, exif=exif)
    return stream.getvalue()


def photo(*arguments, **tags):
    return Image.open(io.BytesIO(shot(*arguments, **tags)))


def test_exif_gives_a_pose_within_its_error_bars(cli, seven):
    Path("phone.jpg").write_bytes(shot(photograph(CAMERA, [TRUTH]), 6, FocalLengthIn35mmFilm=33))
    camera, truth = bb.Camera.load("phone.jpg"), bb.Pose(rotation([0, 0, np.pi / 2]), np.zeros(3)) @ bb.Pose(*TRUTH)
    assert camera.size == (480, 640) and camera.K[0, 0] == pytest.approx(610, abs=1)
    (found,) = bb.detect("phone.jpg", seven, "exif")
    assert chi_square(found, truth) < 13 and 5 < found.covariance[2, 2] ** 0.5 < 20
    code, lines, messages = cli("detect phone.jpg --id 7 --size 60 --format jsonl")
    assert code == 0 and "EXIF" in messages and json.loads(lines)["detections"][0]["t"] == pytest.approx(found.t)
    assert "no focal length" in cli("detect photo.png --id 7 --size 60")[2]
    with pytest.raises(bb.FormatError, match="no focal length"):
        bb.Camera.load("photo.png")


def test_a_data_sheets_field_of_view(seven):
    wide = pinhole(640, 480, 350, [-0.25, 0.06, 0, 0])
    left = wide.unproject([-0.5, 239.5])
    camera, truth = (
        bb.Camera.from_fov(2 * np.degrees(np.arccos(left[2])), (640, 480)),
        sheet(BOARD, (380, 260), 60, camera=wide),
    )
    assert chi_square(bb.detect(photograph(wide, [truth]), seven, camera)[0], truth) < 13
    with pytest.raises(bb.ArgumentError, match="fisheye"):
        bb.Camera.from_fov(170, (640, 480))


@pytest.mark.parametrize("name", ["camera.yaml", "camera.json"])
def test_a_saved_camera_loads(tmp_path, name):
    lenses = {"opencv": [0.1, 0, 0, 0], "fisheye": [0.1, 0, 0.01, 0], "unified": [1, 0.1], "double_sphere": [0.1, 0.5]}
    cameras = [bb.Camera([[600, 1, 320], [0, 601, 240], [0, 0, 1]], dist, model) for model, dist in lenses.items()]
    for camera in (*cameras, bb.Camera.from_fov(60, (640, 480))._with(Taken(6, 2), readout=0.02)):
        camera.save(tmp_path / name)
        for copy in (bb.Camera.load(tmp_path / name), pickle.loads(pickle.dumps(camera))):
            assert (copy.model, copy.size, copy.readout, copy._taken) == (
                camera.model,
                camera.size,
                camera.readout,
                camera._taken,
            )
            assert np.allclose(copy.K, camera.K) and np.array_equal(copy.dist, camera.dist)
    assert copy.covariance == pytest.approx(camera.covariance)


@pytest.mark.parametrize("orientation", [3, 6, 8])
def test_results_are_in_the_upright_picture(seven, orientation):
    camera = bb.Camera([[600, 0, 335], [0, 602, 228], [0, 0, 1]], CAMERA.dist, size=(640, 480))._with(Taken(1))
    image = photo(photograph(camera, [TRUTH]), orientation)
    (found,), (plain,) = bb.detect(image, seven, camera), bb.detect(image, seven)
    truth = bb.Pose(rotation([0, 0, np.radians(UPRIGHT[orientation])]), np.zeros(3)) @ bb.Pose(*TRUTH)
    assert pose_errors(found, truth)[0] < 0.5 and chi_square(found, truth) < 13
    assert found.corners == pytest.approx(plain.corners, abs=0.7) and found.centre == pytest.approx(
        plain.centre, abs=0.3
    )
    assert bb.Rig({7: np.eye(4)}).locate([found]).t == pytest.approx(found.t, abs=1e-3)
    assert bb.detect(image, seven, camera, region=(*(found.centre - 110).astype(int).clip(0), 220, 220))


def test_one_calibration_and_one_map_however_the_camera_was_held(cli):
    Path("room").mkdir()
    for index, pixels in enumerate(pictures(10)):
        Path(f"room/{index}.jpg").write_bytes(shot(pixels, (6, 1, 3, 8)[index % 4]))
    assert cli("calibrate room --id 0-7 --size 150 -o fitted.yaml")[0] == 0
    fitted = bb.Camera.load("fitted.yaml")
    assert fitted.size == (640, 480) and pytest.approx(LENS.K, abs=2) == fitted.K
    seen = [bb.detect(frame, wall_gallery(), fitted) for frame in bb.frames("room")]
    assert len(seen) == 10 and worst_board(bb.Rig.estimate(seen, origin=0))[0] < 1
    LENS.save("plain.yaml")
    assert cli("rig room --id 0-7 --size 150 -c plain.yaml --origin 0 -o wall.rig.json")[::2] == (0, "")


def test_a_digital_zoom_is_used_or_named(seven):
    zoomed, plain = pinhole(640, 480, 1200), pinhole(640, 480, 600)
    image = photo(photograph(zoomed, [truth := sheet(BOARD, camera=zoomed)]), DigitalZoomRatio=2.0)
    assert pose_errors(bb.detect(image, seven, plain._with(Taken(1, 1)))[0], truth)[0] < 1
    with pytest.warns(bb.Warning) as told:
        bb.detect(image, seven, plain)
    assert "zoomed digitally by 2" in str(told[0].message)


def film(path, images, aspect=1, **options):
    with av.open(str(path), "w") as video:
        stream = video.add_stream("libx264", 25, {"crf": "12", **options}, width=images[0].shape[1], height=480)
        stream.codec_context.sample_aspect_ratio = Fraction(aspect)
        for image in images:
            video.mux(stream.encode(av.VideoFrame.from_ndarray(image, "gray")))
        video.mux(stream.encode())


def test_interlacing_and_pixels_that_are_not_square(tmp_path, seven):
    narrow = CAMERA._mapped(0.75, 1, -0.125, 0, (480, 480))
    image = photograph(narrow, [TRUTH])
    image[1::2] = photograph(narrow, [Sheet(TRUTH.R, TRUTH.t + 6, TRUTH.prints)])[1::2]
    film(tmp_path / "clip.mp4", [image] * 2, Fraction(4, 3), **{"x264-params": "tff=1"})
    for frame in bb.frames(tmp_path / "clip.mp4"):
        assert pose_errors(bb.detect(frame, seven, CAMERA)[0], TRUTH)[0] < 0.7


def test_chapters_go_on_in_time(tmp_path):
    for name in ("GX010042.MP4", "GX020042.MP4", "GX010043.MP4"):
        film(tmp_path / name, [np.zeros((480, 64), np.uint8)] * 2)
    assert [frame.time for frame in bb.frames(tmp_path)] == [0, 0.04, 0, 0.04, 0.08, 0.12]


def test_a_raw_files_preview_is_refused(tmp_path):
    Image.new("L", (80, 60)).save(tmp_path / "a.dng", "TIFF", tiffinfo={TAG.DNGVersion: b"\1\4\0\0"})
    with pytest.raises(bb.FormatError, match="raw file"):
        list(bb.frames(tmp_path / "a.dng"))


def test_flaws_are_named(seven):
    image = photograph(CAMERA, [TRUTH])
    assert not list(flaws(image, bb.detect(image, seven)))
    assert "blurred" in next(flaws(np.array(Image.fromarray(image).filter(ImageFilter.GaussianBlur(3)))))
    assert "overexposed" in next(flaws((4.0 * image).clip(0, 255).astype(np.uint8)))
    assert "--tags 36h11" in bb.diagnose(photograph(CAMERA, [sheet(AprilTag())]), seven)
