"""DepthAI's dump of an OAK's EEPROM. Each camera's pose leads to the one in another socket, in centimetres."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from .. import matrix
from ..fields import Fields, Reader, motion_of

_SOCKETS = {"0": "colour", "1": "left", "2": "right"}


def _pose(listing: Any, link: Any) -> np.ndarray:
    links, chain = {socket: entry.get("extrinsics", {}) for socket, entry in listing}, np.eye(4)
    for _ in links:
        if link.get("toCameraSocket") in links:
            chain = motion_of(link["rotationMatrix"], [link["translation"][axis] for axis in "xyz"], 10) @ chain
            link = links[link["toCameraSocket"]]
    return np.linalg.inv(chain)


def cameras(fields: Fields) -> list[Reader]:
    if fields.name != "cameradata" or not isinstance(listing := fields.around("cameradata"), list):
        return []
    pairs = (each for each in listing if isinstance(each, list) and len(each) == 2)
    if (socket := next((str(key) for key, entry in pairs if entry is fields.node), None)) is None:
        return []
    label = f"socket {socket}" + (f", {_SOCKETS[socket]}" if socket in _SOCKETS else "")
    order, pose = "12".find(socket) % 3, partial(_pose, listing, fields.own.get("extrinsics", {}))
    return [each._replace(pose=pose, label=label, order=order) for each in matrix.cameras(fields)]
