"""A wall of boards, for the tests of surveys."""

from types import SimpleNamespace

import numpy as np

import blobboards as bb
from blobboards._simulation import Print, Sheet, chi_square, photograph, pinhole, rotation

SIDE, PITCH = 150, 300
LENS = pinhole(640, 480, 600)
GREY = np.full((480, 640), 120, np.uint8)
LAYOUT = {str(id): bb.Pose(np.eye(3), PITCH * np.array([id // 2, id % 2, 0.0])) for id in range(8)}


def wall_gallery(**keywords):
    return bb.Gallery.standard(SIDE, ids=range(len(LAYOUT)), **keywords)


def tour(count, seed=0):
    """The wall's poses, from about 1 m and from all sides."""
    rng = np.random.default_rng(seed)
    for along in np.linspace(0, LAYOUT["7"].t[0], count):
        R = rotation(rng.uniform(-1, 1, 3) * [0.4, 0.6, 0.3])
        yield bb.Pose(R, np.array([0, 0, rng.uniform(800, 1100)]) - R @ [along, PITCH / 2, 0])


def picture(pose, bend=lambda id: None, seed=0, camera=LENS, port=None):
    sheets = [
        Sheet(*(pose @ place), [Print(bb.Board.standard(int(name), SIDE))], bend=bend(int(name)))
        for name, place in LAYOUT.items()
        if np.abs((pose @ place).t[:2]).max() < 0.7 * (pose @ place).t[2]
    ]
    return photograph(camera, sheets, None, seed, GREY, port)


def pictures(count, seed=0, **keywords):
    return [picture(pose, seed=index, **keywords) for index, pose in enumerate(tour(count, seed))]


def worst_board(rig):
    """Its error in mm, and the largest chi-square."""
    boards = [SimpleNamespace(**rig.members[name]._asdict(), covariance=rig.covariances[name]) for name in LAYOUT]
    pairs = list(zip(boards, LAYOUT.values()))[1:]
    return max(np.linalg.norm(ours.t - true.t) for ours, true in pairs), max(chi_square(*pair) for pair in pairs)
