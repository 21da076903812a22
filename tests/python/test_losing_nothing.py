"""No command destroys an input or older results, or drops an argument in silence."""

import os
import shutil
import signal
import time
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from messages import raw, write_bag
from scenes import run
from streams import running

import blobboards as bb

SEARCH = "-b boards -c camera.yaml"


@pytest.mark.parametrize(
    ("line", "victim"),
    [
        (f"rig photo.png {SEARCH} -o", "camera.yaml"),
        (f"rig photo.png {SEARCH} --known cart.rig.json -o", "cart.rig.json"),
        (f"pivot photo.png {SEARCH} -o", "boards/b1.json"),
        ("calibrate . -b boards -o", "photo.png"),
        (f"detect photo.png {SEARCH} -o", "boards/b0.json"),
        (f"detect photo.png {SEARCH} -o", "link.yaml"),
        (f"detect photo.png {SEARCH} --rig cart.rig.json:name -o", "cart.rig.json"),
        ("detect bag -b boards -o", "bag/metadata.yaml"),
        (f"hand-eye photo.png {SEARCH} --poses absent.csv --camera-on hand -o", "boards/b2.json"),
        ("finetune photo.png -b boards -o", "photo.png"),
        ("train --backgrounds . -o", "photo.png"),
    ],
)
def test_an_output_never_replaces_an_input(cli, scene, line, victim):
    bb.Rig({"b0": np.eye(4)}).save("cart.rig.json")
    os.link("camera.yaml", "link.yaml")
    write_bag("bag", [("/image", 0, "Image", raw(scene[0]))])
    before = Path(victim).read_bytes()
    code, _, message = cli(line, victim)
    assert code == 2 and "would replace the input" in message and Path(victim).read_bytes() == before


def test_results_may_lie_beside_the_inputs_and_keep_their_mode(cli):
    for _ in range(2):
        assert cli("detect . -b boards -o boards/poses.json")[0] == 0
        Path("boards/poses.json").chmod(0o600)
    assert cli("detect . -b boards -o boards/poses.json")[0] == 0
    assert Path("boards/poses.json").stat().st_mode & 0o777 == 0o600


def test_a_run_that_reads_nothing_keeps_the_older_files(cli):
    for name in ("poses.csv", "seen.mp4"):
        Path(name).write_text("kept")
    assert cli("detect phto.png -b boards -o poses.csv --overlays seen.mp4")[0] == 1
    assert Path("poses.csv").read_text() == Path("seen.mp4").read_text() == "kept"


def test_an_overlay_takes_no_inputs_name(cli):
    shutil.copy("photo.png", "photo.overlay.jpg")
    assert cli("detect . -b boards --overlays .")[0] == 0
    assert Path("photo.overlay.jpg").read_bytes() == Path("photo.png").read_bytes()


def test_sigterm_keeps_the_results_so_far(cli):
    with running("detect", *["photo.png"] * 3000, "-b", "boards", "-o", "poses.csv") as command:
        while command.process.poll() is None and not any(part.stat().st_size > 999 for part in Path().glob(".*.part")):
            time.sleep(0.02)
        command.process.send_signal(signal.SIGTERM)
        assert command.process.wait(60) == 130
    assert "b2" in Path("poses.csv").read_text() and not list(Path().glob(".*.part"))


def test_clashes_are_named(cli):
    for path in ("cart.rig.json", "boards/cart.rig.json"):
        bb.Rig({"b0": np.eye(4)}).save(path)
    for flags, words in (
        ("--rig cart.rig.json boards/cart.rig.json", 'both be called "cart"'),
        ("--topic /left --topic /right", "/left and /right"),
        ("-o one.mp4 --overlays one.mp4", "both write"),
        ("--readout 0 --readout 0.01", "only the last"),
    ):
        assert words in cli(f"detect photo.png {SEARCH} {flags}")[2]


def test_any_name_makes_valid_xml(cli):
    assert cli("generate --size 30 --seed 1 --profile disc --format svg -o out --name", "a\uffff<b")[0] == 0
    assert ElementTree.parse(next(Path("out").glob("*.svg"))).getroot()[0].text == "a\ufffd<b"


def test_an_interrupted_run_is_kept_beside_the_older_one(cli, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    Path("poses.csv").write_text("kept")
    monkeypatch.setattr("blobboards._cli.search.Search._diagnose", interrupt)
    code, _, message = cli("detect photo.png -b boards -o poses.csv")
    assert code == 130 and "poses.partial.csv" in message and Path("poses.csv").read_text() == "kept"
    assert "b2" in Path("poses.partial.csv").read_text()


def test_an_overlay_that_cannot_be_written_costs_no_result(cli):
    Path("seen/photo.overlay.jpg").mkdir(parents=True)
    code, _, message = cli("detect photo.png -b boards -o poses.csv --overlays seen")
    assert code == 1 and "photo.overlay.jpg" in message and "b2" in Path("poses.csv").read_text()


def test_a_log_is_appended_to_and_a_read_only_file_is_refused(cli):
    with open("log", "a") as log:
        print("kept", file=log, flush=True)
        assert cli(f"detect photo.png -b boards -o /dev/fd/{log.fileno()}")[0] == 0
    assert Path("log").read_text().startswith("kept\nphoto.png")
    Path("log").chmod(0o444)
    code, _, message = cli(f"rig absent.png {SEARCH} -o log")
    assert code == 1 and "read-only" in message and "absent" not in message
    assert "jsonl" in cli("detect photo.png -b boards -o markers.xml")[2]


def test_detect_needs_no_thread(cli, monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr("threading.Thread.start", refuse)
    code, table, _ = cli("detect photo.png photo.png -b boards")
    assert code == 0 and table.count("b2") == 2


def test_long_names_labels_and_huge_tilings(cli):
    assert cli("generate --size 30 --seed 1 -o out --name", "n" * 255)[0] == 0
    assert bb.Board.load(next(Path("out").glob("n*.json"))).name == "n" * 255
    assert cli("generate --id 7-8 --size 24 --paper 62x29 -o labels")[0] == 0
    assert "id 8" in run("pdftotext", next(Path("labels").glob("*.pdf")), "-").stdout
    assert "limit of 500 pages" in cli("generate --size 9000 --tile -o huge")[2]
