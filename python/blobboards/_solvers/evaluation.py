"""The paper's evaluation: how often boards are found, and how far from their true poses."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._geometry.errors import chi_square, pose_errors
from .._geometry.pose import Pose

FLIP = 10  # degrees
ELLIPSOID = 12.59  # holds 95 % of a chi-square with 6 degrees of freedom
SWEEPS = {"degrees": "degrees", "metres": "m", "size": "mm", "hidden": "% hidden"}  # with their units
_LIMITS = {"mm": ("mm", (0.3, 1, 3, 10, 30, 100)), "turn": ("degrees", (0.1, 0.3, 1, 3, FLIP))}

Table = tuple[str, list[str], list[list[str]]]  # its title, its heading and its rows


class Truth(NamedTuple):
    name: str
    size: float
    pose: Pose


class Attempt(NamedTuple):
    """One board in one picture. The errors are infinite if it was missed."""

    metres: float
    degrees: float  # between its normal and the line of sight
    hidden: float
    size: float
    mm: float = np.inf
    turn: float = np.inf
    flagged: bool = False
    chi_square: float = np.nan


@dataclass
class Results:
    attempts: list[Attempt] = field(default_factory=list)
    false: int = 0

    def add(self, truths: Sequence[Truth], found: Sequence[Any], hidden: float = 0) -> None:
        """A report is false unless it lies within half its size of the true line of sight."""
        self.false += len(found)
        for name, size, truth in truths:
            distance = float(np.linalg.norm(truth.t))
            attempt = Attempt(
                distance / 1000, np.degrees(np.arccos(min(truth.R[:, 2] @ truth.t / distance, 1))), hidden, size
            )
            for each in found:
                if each.name == name and np.linalg.norm(np.cross(each.t / np.linalg.norm(each.t), truth.t)) < size / 2:
                    square = np.nan if each.covariance is None or each.ambiguous else chi_square(each, truth)
                    attempt = Attempt(*attempt[:4], *pose_errors(each, truth), each.ambiguous, square)
                    self.false -= 1
                    break
            self.attempts.append(attempt)

    def rows(self, sweep: str = "") -> Any:
        """With angles and distances rounded to their classes. Hidden boards count only in their own sweep."""
        kinds = [(key, bool if key == "flagged" else float) for key in Attempt._fields]
        rows = np.array(self.attempts, kinds).view(np.recarray)
        step = min(each for each in (0.1, 0.25, 0.5, 1, 2, 5, 10, 50, np.inf) if 3 * each > np.median(rows.metres))
        rows.degrees, rows.metres = 10 * np.round(rows.degrees / 10), step * np.round(rows.metres / step)
        return rows[(rows.hidden > 0) == (sweep == "hidden")]


def figures(rows: Any) -> dict[str, Any]:
    """None for each that no attempt gives."""
    hits = rows[np.isfinite(rows.mm)]
    squares, flipped = hits.chi_square[np.isfinite(hits.chi_square)], hits.turn > FLIP

    def quantile(values: np.ndarray, share: float) -> float | None:
        return float(np.quantile(values, share)) if len(values) else None

    return {
        "attempts": len(rows),
        "detected": len(hits) / len(rows) if len(rows) else None,
        "median_mm": quantile(hits.mm, 0.5),
        "90th_percentile_mm": quantile(hits.mm, 0.9),
        "median_degrees": quantile(hits.turn, 0.5),
        "flips": int(flipped.sum()),
        "unflagged_flips": int((flipped & ~hits.flagged).sum()),
        "flagged": float(hits.flagged.mean()) if len(hits) else None,
        "covered": float(np.mean(squares < ELLIPSOID)) if len(squares) else None,
        "recall": {
            unit: {f"{limit:g}": float(np.mean(rows[key] < limit)) for limit in limits}
            for key, (unit, limits) in _LIMITS.items()
            if len(rows)
        },
    }


def summary(results: Results) -> dict[str, Any]:
    """All the figures, as plain data."""
    sweeps = {sweep: results.rows(sweep) for sweep in SWEEPS}
    by = {
        sweep: {f"{value:g}": figures(rows[rows[sweep] == value]) for value in np.unique(rows[sweep])}
        for sweep, rows in sweeps.items()
    }
    return figures(results.rows()) | {"false_reports": results.false, "by": by}


_LINES = {
    "detected": "{detected:.1%}",
    "median, 90th percentile mm": "{median_mm:.2f}, {90th_percentile_mm:.2f}",
    "median degrees": "{median_degrees:.3f}",
    "flips, and those not flagged": "{flips}, {unflagged_flips}",
    "flagged": "{flagged:.1%}",
    "covered": "{covered:.1%}",
    "false reports": "{false_reports}",
}


def _cell(own: Mapping[str, Any], *patterns: str) -> str:
    """Of those patterns whose figures exist."""
    known = [each for each in patterns if not any(value is None and f"{{{key}" in each for key, value in own.items())]
    return ", ".join(each.format_map(own) for each in known) or "-"


def tables(results: Mapping[str, Results]) -> Iterator[Table]:
    """With a column for each system."""
    summaries, heading = list(map(summary, results.values())), ["", *results]
    yield "All", heading, [[line, *(_cell(own, pattern) for own in summaries)] for line, pattern in _LINES.items()]
    for sweep, unit in SWEEPS.items():
        rows = [
            [
                f"{value} {unit}",
                *(_cell(own["by"][sweep][value], "{detected:.0%}", "{median_mm:.2f} mm") for own in summaries),
            ]
            for value in summaries[0]["by"][sweep]
        ]
        yield from [(f"Detected and median error, by {sweep}", heading, rows)] * bool(rows)
    for unit, recalls in summaries[0]["recall"].items():
        rows = [[f"< {limit} {unit}", *(f"{own['recall'][unit][limit]:.0%}" for own in summaries)] for limit in recalls]
        yield f"Recall against error in {unit}", heading, rows


def as_markdown(title: str, heading: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    cells = [list(map(str, row)) for row in (heading, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells)]
    cells.insert(1, ["-" * width for width in widths])
    return f"## {title}\n\n" + "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in cells)
