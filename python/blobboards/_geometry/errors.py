"""How far an estimate is from the truth."""

from __future__ import annotations

from typing import Any

import numpy as np

from .motions import motion, step_between
from .pose import Pose


def _step(estimate: Any, truth: Pose) -> np.ndarray:
    """(dt, dr), as in a covariance. The estimate is anything with an R and a t."""
    return step_between(motion(estimate.R, estimate.t), motion(*truth))


def pose_errors(estimate: Any, truth: Pose) -> tuple[float, float]:
    """Millimetres and degrees."""
    step = _step(estimate, truth)
    return float(np.linalg.norm(step[:3])), float(np.degrees(np.linalg.norm(step[3:])))


def chi_square(estimate: Any, truth: Pose) -> float:
    """Under the estimate's covariance. If that is true, 95 % of these are below 12.59."""
    step = _step(estimate, truth)
    return float(step @ np.linalg.solve(estimate.covariance, step))
