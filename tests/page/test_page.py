"""The page's three views in headless Chromium, on simulated videos. Screenshots go to build/page."""

import shutil
from contextlib import contextmanager

import av
import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright
from scenes import CAMERA, ROOT, sheet
from viewing import viewing

import blobboards as bb
from blobboards._simulation import Print, Sheet, facing, photograph, pinhole, pose_errors, rotation
from blobboards._simulation.sightings import ring

SHOTS, GREY, PATIENCE = ROOT / "build/page", np.full((480, 640), 120, np.uint8), 180_000


def film(path, images):
    with av.open(path, "w") as video:
        stream = video.add_stream("libx264", 15, width=images[0].shape[1], height=len(images[0]), options={"crf": "14"})
        for image in images:
            video.mux(stream.encode(av.VideoFrame.from_ndarray(image, "gray")))
        video.mux(stream.encode())


@contextmanager
def opened(line, view):
    with viewing(line) as address, sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page(
            viewport={"width": 1200, "height": 620}
        )
        faults = []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: faults.extend([message.text] * (message.type == "error")))
        page.on("request", lambda sent: faults.extend([sent.url] * (not sent.url.startswith((address, "data:")))))
        page.goto(address)
        page.get_by_role("button", name=view).click()
        yield page
        page.screenshot(path=SHOTS / f"{view}.png")
        page.set_viewport_size({"width": 375, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") <= 375 and not faults
        page.screenshot(path=SHOTS / f"{view}-phone.png", full_page=True)


def download(page, name):
    with page.expect_download() as started:
        page.get_by_text(f"Download {name}").click()
    started.value.save_as(name)
    return name


def test_names_stay_text_and_a_mirror_is_told_of(cli):
    board = bb.Board.generate(60, 3, name="<img src=x onerror=alert(1)>")
    board.save("odd.json")
    image = photograph(CAMERA, [sheet(board)])
    film("<b>.mp4", [image] * 30 + [image[:, ::-1].copy()] * 30)
    with opened("<b>.mp4 -b odd.json -c camera.yaml", "Detect") as page:
        expect(page.locator("#boards td").first).to_have_text(board.name, timeout=PATIENCE)
        expect(page.locator("#hints")).to_contain_text("mirrored", timeout=PATIENCE)
        assert page.locator("main img, main b").count() == 0


def test_detect(cli):
    (camera := pinhole(1280, 800, 1100)).save("wide.yaml")
    places = [((260, 250), 230, (35, 20, 10)), ((700, 220), 150, (55, 100, -20)), ((1060, 330), 200, (40, 200, 15))]
    places += [((420, 600), 130, (20, 0, 40)), ((820, 590), 250, (60, 300, -5))]
    sheets = [sheet(bb.Board.standard(id, 60), *place, camera=camera) for id, place in enumerate(places)]
    film("desk.mp4", [photograph(camera, sheets)] * 20)
    with opened("desk.mp4 --size 60 -c wide.yaml", "Detect") as page:
        expect(page.locator("#boards tr")).to_have_count(5, timeout=PATIENCE)
        assert float(page.locator("#boards td").nth(1).inner_text().split()[0]) == pytest.approx(
            np.linalg.norm(sheets[0].t), abs=1
        )
        page.get_by_role("button", name="Pause").click()
        expect(page.get_by_role("button", name="Play")).to_be_visible()
        before = page.locator("#status").inner_text()
        page.get_by_role("button", name="Step").click()
        expect(page.locator("#status")).not_to_have_text(before)


def test_calibrate(cli):
    places, prints = np.mgrid[110:531:4j, 90:391:4j].reshape(2, -1).T, [Print(bb.Board.standard(0, 180))]
    poses = [facing(CAMERA, place, 380, 35, 97 * index, 45 * index) for index, place in enumerate(places)]
    film(
        "wave.mp4",
        [image for pose in poses for image in [photograph(CAMERA, [Sheet(*pose, prints)], None, 0, GREY)] * 4],
    )
    with opened("wave.mp4 --id 0 --size 180", "Calibrate") as page:
        expect(page.locator("#residuals tr")).to_have_count(16, timeout=PATIENCE)
        expect(page.locator("#calibrate-progress")).to_contain_text("enough")
        camera = bb.Camera.load(download(page, "camera.yaml"))
    assert pytest.approx(CAMERA.K, abs=0.5) == camera.K and camera.dist == pytest.approx(CAMERA.dist, abs=0.005)


def test_map(cli):
    room, images = ring(12), []
    middle = np.mean([pose.t for pose in room.values()], axis=0)
    for heading in np.arange(48) / 48 * 2 * np.pi:
        R = rotation([0, heading, 0])
        poses = {name: bb.Pose(R, middle - 350 * R[:, 2]).inverse() @ pose for name, pose in room.items()}
        sheets = [
            Sheet(R, t, [Print(bb.Board.standard(int(name), 150))])
            for name, (R, t) in poses.items()
            if t[2] > 1.5 * abs(t[0])
        ]
        images.append(photograph(CAMERA, sheets, None, 0, GREY))
    film("walk.mp4", images)
    with opened("walk.mp4 --id 0-11 --size 150 -c camera.yaml", "Map") as page:
        expect(page.locator("#plan .board")).to_have_count(12, timeout=PATIENCE)
        page.wait_for_timeout(5000)
        expect(page.locator("#map-progress")).not_to_contain_text("solving", timeout=PATIENCE)
        expect(page.locator("#plan circle.camera")).to_have_count(1)
        built = bb.Rig.load(download(page, "map.rig.json")).members
    assert max(pose_errors(built["0"].inverse() @ built[name], pose)[0] for name, pose in room.items()) < 5
