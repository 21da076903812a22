"""The robot as a ruler: whether the boards' distances are all too long or too short, and why."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._geometry.motions import carried, parts, step_between
from .closed_form import Sightings
from .refine import Fit, refine

_LEEWAY = 0.1  # the prior deviation of the print's scale, and of the focal length's
_SIGNIFICANT, _SUSPECT = 16, 6  # chi-square with two degrees of freedom: by chance 0.03 % and 5 %
_WORTH_NAMING = 0.005  # a smaller share is left to the covariance
_CORNERS = np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]]) / 2


class Scaled(NamedTuple):
    seen: Sightings  # with the shared errors that the fit has
    fit: Fit
    scale: float
    finding: str | None  # if the fit has the scale among them


def _by_focal_length(seen: Sightings) -> np.ndarray:
    """Each pose's step if the focal length that it was fitted with is too long by its whole self, to first order. Every
    ray's tangent then seems so much smaller."""
    R, t = parts(seen.B)
    levers = seen.side[:, None, None] * _CORNERS @ R.swapaxes(1, 2)
    points = levers + t[:, None]
    depths = np.maximum(np.abs(points[..., 2:]), 1e-3)
    tangents = points[..., :2] / depths
    by_point = np.concatenate([np.broadcast_to(np.eye(2), (*tangents.shape, 2)), -tangents[..., None]], -1)
    slopes = (by_point / depths[..., None] @ carried(levers)[..., :3, :]).reshape(len(t), 8, 6)
    return (np.linalg.pinv(slopes) @ -tangents.reshape(len(t), 8, 1))[..., 0]


def _finding(scale: float, shares: np.ndarray, covariance: np.ndarray) -> str:
    causes = [
        f"the boards were printed at {1 - shares[0]:.1%} of their stated size",
        f"the focal length is {abs(shares[1]):.1%} too {'long' if shares[1] > 0 else 'short'}",
    ]
    clear = [cause for cause, z in zip(causes, shares**2 / covariance.diagonal()) if z > 9]
    cause = " and ".join(clear) or "the boards were printed at that scale, or the focal length is off"
    return (
        f"the scale is not 1: by the robot's poses, distances are {scale:.3f} times what the camera measures. It looks "
        f"as if {cause}. The result fits the detections as they are, and its covariance allows for that: correct the "
        "size or the calibration, and repeat"
    )


def with_scale(seen: Sightings, plain: Fit) -> Scaled:
    """Fits the print's scale and the focal length too. They are kept only if they matter, since they cost precision."""
    t = seen.B[:, :3, 3]
    columns = np.stack([np.pad(t, ((0, 0), (0, 3))), _by_focal_length(seen)], -1)
    extended = seen._replace(shared=np.concatenate([seen.shared, _LEEWAY * columns], -1))
    free = refine(extended, plain.solution, plain.kept)
    shares, covariance = _LEEWAY * free.solution.shared[-2:], _LEEWAY**2 * free.covariance[-2:, -2:]
    scale = 1 - float(np.median(np.sum((columns @ shares)[:, :3] * t, axis=1) / (np.sum(t * t, axis=1) + 1e-9)))
    evidence = shares @ np.linalg.solve(covariance + 1e-14 * np.eye(2), shares)
    if evidence > _SIGNIFICANT and abs(scale - 1) > _WORTH_NAMING and np.abs(shares).max() < 3 * _LEEWAY:
        return Scaled(extended, free, scale, _finding(scale, shares, covariance))
    gap, widened = step_between(plain.solution.X, free.solution.X), plain.covariance.copy()
    widened[:6, :6] += (evidence > _SUSPECT) * np.outer(gap, gap)
    return Scaled(seen, plain._replace(covariance=widened), scale, None)
