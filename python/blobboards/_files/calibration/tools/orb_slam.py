"""ORB-SLAM 3's stereo settings, whose T_c1_c2 leads from the second camera to the first."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .. import scalars
from ..fields import Fields, Reader, matrix_in_metres


def cameras(fields: Fields) -> list[Reader]:
    stereo = fields.around("stereo")
    if fields.name not in ("camera1", "camera2") or not isinstance(stereo, Mapping) or "T_c1_c2" not in stereo:
        return []

    def pose() -> np.ndarray:
        return np.eye(4) if fields.name == "camera1" else np.linalg.inv(matrix_in_metres("T_c1_c2", stereo["T_c1_c2"]))

    return [each._replace(pose=pose) for each in scalars.cameras(fields)]
