import csv
import json
import subprocess
import sys

import cv2
import numpy as np
import pytest
from PIL import Image
from scenes import CAMERA, sheet

import blobboards as bb
from blobboards._simulation import Conditions, photograph


def test_generate_and_correct_a_scaled_print(cli, tmp_path):
    command = "generate --size 40 50x30 --count 2 --seed 7 -o out"
    assert cli(command)[0] == 0
    sheet_bytes, places = (tmp_path / "out/sheet-7.pdf").read_bytes(), bb.Rig.load("out/sheet-7.rig.json").members
    assert bb.Board.load("out/board-9.json") == bb.Board.generate((50, 30), 9, name="board-9") and len(places) == 4
    assert cli(command + " --ruler 97")[0] == 0
    assert bb.Board.load("out/board-7.json").size == pytest.approx((38.8, 38.8))
    assert bb.Rig.load("out/sheet-7.rig.json").members["board-8"].t == pytest.approx(0.97 * places["board-8"].t)
    assert (tmp_path / "out/sheet-7.pdf").read_bytes() == sheet_bytes
    for careless in (command, "generate --size 70 --seed 7 -o out --ruler 97"):
        code, _, message = cli(careless)
        assert code == 1 and "--force" in message
    assert bb.Board.load("out/board-7.json").size[0] == pytest.approx(38.8)


def test_a_ruler_for_each_axis(cli):
    assert cli("generate --size 40 --count 2 -o out")[0] == 0
    before = bb.Rig.load("out/sheet-0.rig.json").members["board-1"].t
    assert cli("generate --size 40 --count 2 -o out --ruler 100.5 99")[0] == 0
    assert bb.Board.load("out/board-0.json").size == pytest.approx((40.2, 39.6))
    assert bb.Rig.load("out/sheet-0.rig.json").members["board-1"].t == pytest.approx(before * [1.005, 0.99, 1])


def test_two_names_for_one_pattern(cli):
    assert cli("generate --size 30 --format png --name dock --seed 0 -o out")[::2] == (0, "")
    code, _, message = cli("generate --size 30 --format png --name shelf -o out")
    assert code == 0 and '"dock" and "shelf"' in message and "--seed" in message
    assert "same pattern" in cli("detect out/dock.png -b out")[2]
    with pytest.warns(bb.Warning, match="same pattern"):
        bb.Gallery([bb.Board.load("out/dock.json"), bb.Board.load("out/shelf.json").scaled(0.97, 0.99)])


def test_a_json_file_is_json(cli, tmp_path):
    for inputs, flags, kind in (
        ("photo.png", "", dict),
        ("photo.png photo.png", "", list),
        ("photo.png", "--format json", list),
    ):
        assert cli(f"detect {inputs} -b boards -o out.json {flags}")[0] == 0
        assert isinstance(json.loads((tmp_path / "out.json").read_text()), kind)


def test_the_demo_leaves_a_users_files_alone(cli, tmp_path):
    own = {name: (tmp_path / name).read_bytes() for name in ("camera.yaml", "photo.png")}
    code, report, _ = cli("demo -o .")
    assert code == 0 and own == {name: (tmp_path / name).read_bytes() for name in own}
    assert cli(report.splitlines()[-1].replace("blobboards", "", 1))[0] == 0


def test_a_png_has_its_dpi_and_a_name_stays_a_name(cli, tmp_path):
    assert cli("generate --size 30 --format png --dpi 300 -o out --name", "../=a:b")[0] == 0
    picture, description = sorted((tmp_path / "out").iterdir(), reverse=True)
    with Image.open(picture) as image:
        assert image.width / image.info["dpi"][0] * 25.4 == pytest.approx(30, abs=0.01)
    assert cli("detect -o poses.csv -b", str(description), "--", str(picture))[0] == 0
    assert next(csv.DictReader((tmp_path / "poses.csv").read_text().splitlines()))["name"] == "../=a:b"


def test_generate_discs(cli, tmp_path):
    assert cli("generate --size 30 --profile disc --format svg -o out")[0] == 0
    board = bb.Board.load("out/board-0.json")
    assert board == bb.Board.generate(30, name="board-0", profile="disc")
    assert (tmp_path / "out/board-0.svg").read_text().count("<circle") == len(board.blobs)
    code, _, message = cli("generate --size 30 --format svg -o grey")
    assert code == 2 and "--profile disc" in message


def test_a_deadline(cli):
    command = "detect photo.png -b boards --deadline"
    late, early = (json.loads(cli(f"{command} {seconds} --format jsonl")[1]) for seconds in (3600, 1e-9))
    assert (late["finished"], len(late["detections"]), early["finished"], early["detections"]) == (True, 3, False, [])
    assert "deadline" in cli(f"{command} 1e-9")[1]
    assert [row["finished"] for row in csv.DictReader(cli(f"{command} 3600 --format csv")[1].splitlines())] == ["1"] * 3


def test_a_suggested_board_is_found_at_its_distance(cli):
    assert cli("generate --camera camera.yaml --distance 400 1000 -o far")[0] == 0
    board = bb.Board.load("far/board-0.json")
    truth = sheet(board, width=600 * board.size[0] / 1000, angles=(60, 20, 0))
    assert bb.detect(photograph(CAMERA, [truth]), bb.Gallery([board]), CAMERA)[0].t == pytest.approx(truth.t, abs=5)


def test_detect_in_every_format(cli, tmp_path, detections):
    bb.Rig({"b0": np.eye(4)}).save("boards/=cart.rig.json")
    command = "detect photo.png -b boards -c camera.yaml --rig boards/=cart.rig.json"
    code, table, _ = cli(command + " --overlays seen")
    assert code == 0 and f"{detections[1].t[2]:.1f}" in table
    assert cv2.imread("seen/photo.overlay.jpg").shape == (480, 640, 3)
    record = json.loads(cli(command + " --format jsonl")[1])
    assert np.array([each["t"] for each in record["detections"]]) == pytest.approx(
        np.array([each.t for each in detections]), abs=0.01
    )
    assert record["rigs"][0]["names"] == ["b0"]
    cli(command + " -o poses.csv")
    rows = list(csv.DictReader((tmp_path / "poses.csv").read_text().splitlines()))
    assert [row["name"] for row in rows] == ["b0", "b1", "b2", "'=cart"]
    assert float(rows[2]["tz"]) == pytest.approx(detections[2].t[2], abs=0.01)


def test_unreadable_files_do_not_stop_the_rest(cli, tmp_path):
    (tmp_path / "a.jpg").write_text("no")
    (tmp_path / "b.mp4").write_text("no")
    Image.new("L", (320, 240)).save("c.png")
    code, table, message = cli("detect . absent.png -b boards -c camera.yaml")
    assert code == 1 and "b2" in table
    assert all(part in message for part in ("a.jpg", "b.mp4", "absent.png", "320x240", "640x480", "--scale-camera"))


def test_a_resized_image(cli, scene, detections):
    Image.fromarray(scene[0]).resize((960, 720), Image.Resampling.BICUBIC).save("large.png")
    record = json.loads(cli("detect large.png -b boards -c camera.yaml --scale-camera --format jsonl")[1])
    assert record["detections"][0]["t"] == pytest.approx(detections[0].t, abs=0.3)


def test_the_likely_cause_of_finding_nothing(cli, scene, boards):
    pictures = {
        "mirrored": scene[0][:, ::-1],
        "negative": 255 - scene[0],
        "no detail": np.full((480, 640), 9, np.uint8),
        "unknown": photograph(CAMERA, [sheet(boards[4])]),
        "too small": photograph(CAMERA, [sheet(boards[0], width=12)]),
    }
    for cause, image in pictures.items():
        Image.fromarray(image).save("empty.png")
        code, _, message = cli("detect empty.png -b boards")
        assert code == 3 and " blobs, " in message and cause in message
        assert cause in bb.diagnose("empty.png", bb.Gallery(boards[:3]))


def test_rig(cli, scene):
    code, report, _ = cli("rig photo.png -b boards -c camera.yaml -o set.rig.json --origin b1")
    assert code == 0 and "residual" in report
    first, origin = scene[1][:2]
    assert bb.Rig.load("set.rig.json").members["b0"].t == pytest.approx(origin.R.T @ (first.t - origin.t), abs=0.5)


def test_doctor(cli):
    code, report, _ = cli("doctor")
    assert code == 0 and "passes the self-test" in report and " ms for a plain 1080p frame" in report


def test_the_demo_fails_if_its_errors_are_beyond_their_covariances(cli, monkeypatch):
    def too_long_a_lens(gallery, camera):
        return bb.Detector(gallery, bb.Camera(camera.K * [[1.02, 1, 1], [1, 1.02, 1], [1, 1, 1]], camera.dist))

    monkeypatch.setattr("blobboards._cli.demo.Detector", too_long_a_lens)
    code, report, messages = cli("demo")
    assert code == 1 and "Found 5 of 5" in report and "beyond its covariance" in messages


def test_train(cli, boards):
    assert cli("train --frames 2 --steps 3 --backgrounds photo.png -o new.bbw")[0] == 0
    descriptors = bb.Detector(bb.Gallery(boards[:1], weights="new.bbw")).extract("photo.png").descriptors
    assert np.linalg.norm(descriptors, axis=1) == pytest.approx(1, abs=1e-4)
    assert cli("train --frames 1 --steps 1 --weights new.bbw -o more.bbw")[0] == 0
    continued = bb.Detector(bb.Gallery(boards[:1], weights="more.bbw")).extract("photo.png").descriptors
    assert 0 < np.abs(continued - descriptors).mean() < 0.05


def test_finetune_helps_with_an_unfamiliar_degradation(cli, tmp_path, boards):
    (tmp_path / "mine").mkdir()
    rng = np.random.default_rng(0)
    for index in range(15):
        sheets = [
            sheet(board, (110 + 210 * place, 240), rng.uniform(90, 140), rng.uniform([0, 0, 0], [45, 360, 360]))
            for place, board in enumerate(boards[:3])
        ]
        Image.fromarray(photograph(CAMERA, sheets, Conditions(ghost=5), index)).save(f"mine/{index}.png")
    code, report, _ = cli("finetune mine -b boards -c camera.yaml --steps 25 -o mine.bbw")
    before, after = (float(word.rstrip("%")) for word in report.split() if word.endswith("%"))
    assert code == 0 and after > before + 1
    assert "b2" in cli("detect photo.png -b boards --weights mine.bbw")[1]


@pytest.mark.parametrize(
    ("line", "code", "word"),
    [
        ("", 2, "COMMAND"),
        ("generate --size 0", 2, "--size"),
        ("generate --ruler 10", 2, "--ruler"),
        ("generate --suggest", 2, "--distance"),
        ("generate --size 400 --min-sigma 3", 1, "larger paper"),
        ("detect photo.png -b boards -o photo.png", 2, "replace"),
        ("detect photo.png -b absent", 1, "absent"),
        ("detect photo.png -b boards -o absent/poses.csv", 1, "cannot write"),
    ],
)
def test_mistakes(cli, line, code, word):
    result = cli(line)
    assert result[0] == code and word in result[2]


def test_a_closed_pipe_is_quiet(cli):
    with subprocess.Popen(
        [sys.executable, "-m", "blobboards", "detect", "photo.png", "-b", "boards"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    ) as child:
        child.stdout.close()
        assert (child.stderr.read(), child.wait()) == (b"", 141)
