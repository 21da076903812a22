"""Simulated stand-ins for the photographs and files that the manual's examples ask their reader for."""

import av
import numpy as np
from PIL import Image

import blobboards as bb
from blobboards._files.calibration.writing import write_camchain, write_camera
from blobboards._geometry.motions import rotation_vector
from blobboards._simulation import Print, Sheet, facing, panel, photograph, pinhole, rotation

CAMERA = pinhole(640, 480, 600)
MOUNTS = {
    "left": bb.Pose(np.eye(3), np.zeros(3)),
    "right": bb.Pose(rotation([0, 0.25, 0]), np.array([-100.0, 0, 15])),
}
GREY = np.full((480, 640), 120, np.uint8)


def shoot(path, pose, prints):
    path.parent.mkdir(parents=True, exist_ok=True)
    image = photograph(CAMERA, [Sheet(*pose, prints)], background=GREY)
    Image.fromarray(image).save(path, quality=95)
    return image


def row_of(ids, size, gap):
    return panel([[bb.Board.standard(each, size) for each in ids]], gap)


def calibration_views(folder, rng):
    """The cameras are on a robot's hand, and the board is at its base."""
    rows = ["x,y,z,rx,ry,rz"]
    for index in range(12):
        pixel = 200 + 120 * (index % 3), 150 + 180 * (index // 3 % 2)
        pose = facing(CAMERA, pixel, rng.uniform(300, 420), rng.uniform(25, 45), 97 * index, rng.uniform(-60, 60))
        for side, mount in MOUNTS.items():
            shoot(folder / side / f"{index}.jpg", mount @ pose, [Print(bb.Board.standard(0, 180))])
        hand = pose.inverse() @ bb.Pose(np.eye(3), np.array([0, 40.0, -60]))
        rows.append(",".join(map(str, [*hand.t, *rotation_vector(hand.R)])))
    (folder / "robot.csv").write_text("\n".join(rows))


def room(folder):
    with av.open(str(folder / "walk.mp4"), "w") as video:
        stream = video.add_stream("libx264", 30, width=640, height=480, options={"crf": "12"})
        for index in range(5):
            pose = facing(CAMERA, (300 + 8 * index, 240), 900, 25, 90)
            image = shoot(folder / "room" / f"{index}.jpg", pose, row_of(range(3), 150, 100))
            video.mux(stream.encode(av.VideoFrame.from_ndarray(image, "gray")))
        video.mux(stream.encode())


def tool(folder, rng):
    faces, tip = row_of([20, 21], 40, 10), np.array([0, 90.0, 0])
    for index, R in enumerate(rotation(rng.normal(0, 0.3, (7, 3)))):
        pose = bb.Pose(R, [0, 90, 380] - R @ tip)
        for side, mount in MOUNTS.items():
            shoot(folder / "swing" / side / f"{index}.jpg", mount @ pose, faces)
    (folder / "tool").symlink_to("swing/left")


def furnish(folder):
    rng, boards = np.random.default_rng(0), [bb.Board.standard(each, 60) for each in range(12)]
    write_camera(CAMERA, folder / "camera.yaml")
    write_camchain([CAMERA] * 2, list(MOUNTS.values()), folder / "camchain.yaml")
    shoot(
        folder / "photo.jpg", facing(CAMERA, (320, 240), 420, 25, 30), panel([boards[:4], boards[4:8], boards[8:]], 8)
    )
    calibration_views(folder, rng)
    room(folder)
    tool(folder, rng)
