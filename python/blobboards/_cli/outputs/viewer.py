"""The image, the boards in 3D and their error ellipsoids, for Rerun's viewer. Its lengths are metres."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..._binding.errors import Error
from ..._binding.extras import require
from ..._files.whole import replacing
from ..._geometry.motions import quaternion
from ..._search.drawing import DOUBTFUL, SURE, draw
from .records import Record, Sink
from .scene import scene_of_record

LIVE = "live"
_SIGMAS = 2.796  # of the ellipsoid that holds 95 % of positions
_MAGNIFIED = 50  # a true one is too small to see beside its board


class _Scene:
    def __init__(self, rr: Any, recording: Any) -> None:
        self._rr, self._recording, self._count = rr, recording, 0
        recording.log("world", rr.ViewCoordinates.RDF, static=True)

    def _log_poses(self, record: Record) -> None:
        rr, log = self._rr, self._recording.log
        scene = scene_of_record(record)
        t, names = np.reshape([each.pose.t for each in scene], (-1, 3)) / 1000, [each.name for each in scene]
        turns = quaternion(np.reshape([each.pose.R for each in scene], (-1, 3, 3)))
        sizes = np.reshape([(*each.size, 0) for each in scene], (-1, 3)) / 1000
        colours = [DOUBTFUL if each.pose.ambiguous else SURE for each in scene]
        log("world/boards", rr.Boxes3D(centers=t, sizes=sizes, quaternions=turns, colors=colours, labels=names))
        spreads = [each.spread(np.eye(3)) for each in scene]
        halves = _SIGMAS * np.reshape([deviations for deviations, _ in spreads], (-1, 3)) / 1000
        turns = quaternion(np.reshape([axes for _, axes in spreads], (-1, 3, 3)))
        for path, factor in (("world/errors", 1), (f"world/errors_x{_MAGNIFIED}", _MAGNIFIED)):
            log(path, rr.Ellipsoids3D(centers=t, half_sizes=factor * halves, quaternions=turns, colors=colours))

    def add(self, record: Record) -> None:
        rr, frame, camera = self._rr, record.frame, record.camera
        self._recording.set_time("frame", sequence=self._count)
        self._count += 1
        if frame.time is not None:
            self._recording.set_time("time", duration=frame.time)
        if camera:  # Rerun knows only pinholes, so the lens enters just the outlines that are drawn on the image
            self._recording.log(
                "world/camera", rr.Pinhole(image_from_camera=camera.K, resolution=frame.size, image_plane_distance=0.1)
            )
        self._recording.log("world/camera/image", rr.Image(draw(frame.picture, record.detections, camera)).compress(85))
        self._log_poses(record)


@contextmanager
def rerun_sink(target: str) -> Iterator[Sink]:
    rr = require("rerun", "--rerun")
    recording = rr.RecordingStream("blobboards")
    if target == LIVE:
        try:
            recording.spawn()
        except RuntimeError as error:
            raise Error(f"cannot start Rerun's viewer: {error}") from None
        yield _Scene(rr, recording).add
        recording.disconnect()
        return
    with replacing(target) as stream, tempfile.TemporaryDirectory() as folder:
        recording.save(Path(folder, "recording.rrd"))
        yield _Scene(rr, recording).add
        recording.disconnect()
        with Path(folder, "recording.rrd").open("rb") as written:
            shutil.copyfileobj(written, stream)
