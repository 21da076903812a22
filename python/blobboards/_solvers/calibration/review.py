"""What a fitted bundle says of its views, and of its own errors."""

from __future__ import annotations

import numpy as np

from .bundle import Bundle, Term
from .views import View

_HARMLESS = 0.08  # pixels RMS; a view that asks for less is never called wrong
_FLEXING = 0.25  # the same, if it has other errors too: a sheet's flexing and a rolling shutter ask for so much
_OUTLIER = 4  # times the usual view's error
_LEAST_TURN = 0.15  # the second singular value of the views' normals over the first: about 9 degrees of spread
_MOVED = "the board is not where the other cameras see it: are they in step?"


def _left_by(residuals: np.ndarray, jacobian: np.ndarray) -> float:
    """The sum of squares that these unknowns cannot remove."""
    scaled = jacobian / (np.linalg.norm(jacobian, axis=0) + 1e-300)
    return float(np.sum((residuals - scaled @ np.linalg.lstsq(scaled, residuals, rcond=1e-6)[0]) ** 2))


def _complaints(bundle: Bundle, view: View, term: Term, rms: float) -> tuple[float, float, float]:
    """Pixels RMS: what a pose of its own would remove, what a lens of its own would then, and the rest."""

    def of(*columns: np.ndarray) -> np.ndarray:
        return term.jacobian[:, np.isin(term.columns, np.concatenate(columns))]

    pose, bow = bundle.columns["station", view.station], bundle.columns["shape", view.target][1:4]
    whole, posed = float(term.residuals @ term.residuals) + 1e-12, _left_by(term.residuals, of(pose))
    bowed = _left_by(term.residuals, of(pose, bow))  # a sheet in the hand may flex
    rest = _left_by(term.residuals, of(pose, bow, bundle.columns["lens", view.camera][:4]))
    moved, refocused, left = rms * np.sqrt(np.maximum([whole - posed, bowed - rest, rest], 0) / whole)
    return moved, refocused, left


def _verdicts(bundle: Bundle) -> list[tuple[float, View, str]]:
    misses = list(map(bundle.errors, bundle.views))
    errors = [np.sqrt(np.mean(np.minimum((each**2).sum(1), 100))) for each in misses]
    usual = [np.median(np.linalg.norm(each, axis=1) / view.deviations) for each, view in zip(misses, bundle.views)]
    verdicts, flexing = [], 0
    for view, term, rms, size in zip(bundle.views, bundle.terms(bundle.state), errors, usual):
        moved, refocused, left = _complaints(bundle, view, term, rms)
        if moved > max(2 * _HARMLESS, 2 * left):
            verdicts.append((moved, view, _MOVED))
        elif refocused > max(_HARMLESS, 0.7 * left):
            flexing += refocused < min(1.4 * left, _FLEXING)
            verdicts.append(
                (
                    refocused,
                    view,
                    "it asks for another focal length or centre: was it zoomed, refocused, cropped or turned?",
                )
            )
        elif rms > 3 * _HARMLESS and size > _OUTLIER * np.median(usual):
            verdicts.append(
                (rms, view, f"it is {rms:.1f} pixels off: did the board bend or move, or was the lens another?")
            )
    return verdicts if len(verdicts) > flexing else []


def any_moved(bundle: Bundle) -> bool:
    return len(bundle.sizes) > 1 and any(reason == _MOVED for _, _, reason in _verdicts(bundle))


def worst_view(bundle: Bundle) -> tuple[View, str] | None:
    """The one that most disagrees with the others, and how. None if all agree."""
    verdicts = _verdicts(bundle)
    return max(verdicts, key=lambda verdict: verdict[0])[1:] if verdicts else None


def faces_one_way(bundle: Bundle, camera: int) -> bool:
    normals = [
        bundle.pose(view)[:3, :3] @ pose.R[:, 2]
        for view in bundle.views
        if view.camera == camera
        for pose in view.target.poses.values()
    ]
    strengths = np.linalg.svd(np.array(normals), compute_uv=False)
    return len(strengths) < 2 or strengths[1] < _LEAST_TURN * strengths[0]


def lens_covariances(bundle: Bundle) -> list[np.ndarray]:
    """A view's errors are not independent, so the Hessian's covariance is too small. Leaving out each view in turn
    measures the true one, though noisily: the two are averaged, once the first has been scaled to the second."""
    inverse, steps = np.linalg.inv(bundle.linearised(bundle.state)[2]), []
    for term in bundle.terms(bundle.state):
        own = 0.999 * term.jacobian.T @ term.jacobian  # not quite all, or its pose would be free
        relieved = np.eye(len(own)) - own @ inverse[np.ix_(term.columns, term.columns)]
        steps.append(inverse[:, term.columns] @ np.linalg.solve(relieved, term.jacobian.T @ term.residuals))
    covariances = []
    for camera in range(len(bundle.sizes)):
        columns = bundle.columns["lens", camera]
        nominal, scatter = (
            inverse[np.ix_(columns, columns)],
            np.array(steps)[:, columns].T @ np.array(steps)[:, columns],
        )
        mean = (scatter + max(np.trace(np.linalg.solve(nominal, scatter)) / len(columns), 1) * nominal) / 2
        covariances.append((mean + mean.T) / 2)
    return covariances
