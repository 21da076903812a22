"""Simulated stand-ins for the photographs and files that the manual's examples ask their reader for."""

import av
import numpy as np
from PIL import ExifTags, Image

import blobboards as bb
from blobboards._files.calibration.writing import write_camchain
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
    exif = Image.Exif()
    exif.get_ifd(ExifTags.IFD.Exif)[ExifTags.Base.FocalLengthIn35mmFilm] = 32
    Image.fromarray(image).save(path, quality=95, exif=exif)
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


def robot(folder):
    """It stands at (-1100, -400) of the levelled room, with a heading of 10 degrees."""
    upright = np.array([[0, 0, 1], [-1, 0, 0], [0, -1, 0]])
    camera = bb.Pose(rotation([0, 0, np.radians(10)]), [-1100, -400, 0]) @ bb.Pose(upright, [200, 0, 400])
    shoot(folder / "robot.jpg", camera.inverse() @ bb.Pose(upright, [0, -250, 400]), row_of(range(3), 150, 100))


def motion_capture(folder, rng):
    for name, distances in (("near", np.linspace(250, 300, 8)), ("far", np.linspace(400, 900, 6))):
        rows = ["x,y,z,rx,ry,rz"]
        for index, distance in enumerate(distances):
            pose = facing(CAMERA, (320, 240), distance, rng.uniform(25, 45), 97 * index, rng.uniform(-60, 60))
            shoot(folder / name / f"{index}.jpg", pose, row_of(range(2), 60, 10))
            tracked = MOUNTS["right"] @ pose
            rows.append(",".join(map(str, [*tracked.t, *rotation_vector(tracked.R)])))
        (folder / f"{name}.csv").write_text("\n".join(rows))


def furnish(folder):
    rng, boards = np.random.default_rng(0), [bb.Board.standard(each, 60) for each in range(12)]
    for name in ("camera.yaml", "camera.json"):
        CAMERA.save(folder / name)
    write_camchain([CAMERA] * 2, list(MOUNTS.values()), folder / "camchain.yaml")
    page = panel([boards[:4], boards[4:8], boards[8:]], 8)
    Image.fromarray(shoot(folder / "photo.jpg", facing(CAMERA, (320, 240), 420, 25, 30), page)).save(
        folder / "photo.pgm"
    )
    calibration_views(folder, rng)
    room(folder)
    tool(folder, rng)
    robot(folder)
    motion_capture(folder, rng)
