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
from ..._geometry.pose import Estimated
from ..._objects.detection import Detection
from ..._search.drawing import DOUBTFUL, SURE, draw
from .records import Record, Sink

LIVE = "live"
_SIGMAS = 2.796  # of the ellipsoid that holds 95 % of positions
_MAGNIFIED = 50  # a true one is too small to see beside its board


class _Scene:
    def __init__(self, rr: Any, recording: Any) -> None:
        self._rr, self._recording, self._count = rr, recording, 0
        recording.log("world", rr.ViewCoordinates.RDF, static=True)

    def _log_poses(self, record: Record) -> None:
        rr, log = self._rr, self._recording.log
        boards = [(found.name, found) for found in record.detections if found.t is not None]
        posed: list[tuple[str, Estimated]] = [*boards, *record.rigs_in_camera.items()]
        R = np.reshape([found.R for _, found in posed], (-1, 3, 3))
        t = np.reshape([found.t for _, found in posed], (-1, 3)) / 1000
        sizes = [(*found.board.size, 0) if isinstance(found, Detection) else (10, 10, 10) for _, found in posed]
        colours = [DOUBTFUL if found.ambiguous else SURE for _, found in posed]
        names = [name for name, _ in posed]
        log(
            "world/boards",
            rr.Boxes3D(
                centers=t,
                sizes=np.reshape(sizes, (-1, 3)) / 1000,
                quaternions=quaternion(R),
                colors=colours,
                labels=names,
            ),
        )
        variances, axes = np.linalg.eigh(np.reshape([found.covariance for _, found in posed], (-1, 6, 6))[:, :3, :3])
        axes[..., 2] *= np.linalg.det(axes)[:, None]
        for path, factor in (("world/errors", 1), (f"world/errors_x{_MAGNIFIED}", _MAGNIFIED)):
            halves = factor * _SIGMAS * np.sqrt(variances) / 1000
            log(path, rr.Ellipsoids3D(centers=t, half_sizes=halves, quaternions=quaternion(axes), colors=colours))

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
        self._recording.log("world/camera/image", rr.Image(draw(frame.image, record.detections, camera)).compress(85))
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
