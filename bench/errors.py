"""Pose errors, and how often the covariance holds them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

import blobboards as bb
from blobboards._simulation import Sheet, chi_square, pose_errors
from blobboards._solvers.evaluation import ELLIPSOID

HEADING = ["found", "median mm", "median degrees", "covered"]


def summary(frames: Iterable[tuple[Sequence[Sheet], Sequence[bb.Detection]]]) -> list[str]:
    """Covered is the share of unflagged poses whose 95 % ellipsoid holds the truth."""
    shown, errors, covered = 0, [], []
    for sheets, detections in frames:
        truths = {item.marker.name: sheet.pose(item) for sheet in sheets for item in sheet.prints}
        shown += len(truths)
        errors += [pose_errors(found, truths[found.name]) for found in detections]
        covered += [chi_square(found, truths[found.name]) < ELLIPSOID for found in detections if not found.ambiguous]
    mm, degrees = np.median(errors, axis=0)
    return [f"{len(errors) / shown:.0%}", f"{mm:.2f}", f"{degrees:.3f}", f"{np.mean(covered):.0%}"]
