"""The evaluation as one figure."""

from __future__ import annotations

import io
from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from ..._solvers.evaluation import FLIP, Results

_SWEEPS = {
    "degrees": "viewing angle (degrees)",
    "metres": "distance (m)",
    "size": "marker side (mm)",
    "hidden": "hidden (%)",
}
_ERRORS = {"mm": ("translation error (mm)", 0.01, 300), "turn": ("rotation error (degrees)", 0.003, 180)}


def draw(results: Mapping[str, Results], title: str) -> bytes:
    """As a PNG."""
    figure = Figure((13, 6), layout="constrained")
    figure.suptitle(title)
    *panels, flips, key = figure.subplots(2, 4).ravel()
    for name, each in results.items():
        for axes, (field, label) in zip(panels, _SWEEPS.items()):
            rows = each.rows(field)
            values = np.unique(rows[field])
            axes.plot(
                values, [100 * np.isfinite(rows.mm[rows[field] == value]).mean() for value in values], "o-", label=name
            )
            axes.set(xlabel=label, ylabel="detected (%)", ylim=(-3, 103))
        rows = each.rows()
        for axes, (field, (label, least, most)) in zip(panels[len(_SWEEPS) :], _ERRORS.items()):
            limits = np.geomspace(least, most, 100)
            axes.semilogx(limits, 100 * (rows[field] < limits[:, None]).mean(1))
            axes.set(xlabel=label, ylabel="recall (%)", ylim=(-3, 103))
        flipped = np.isfinite(rows.turn) & (rows.turn > FLIP)
        bar = flips.bar(name, flipped.sum(), alpha=0.35)
        flips.bar(name, (flipped & ~rows.flagged).sum(), color=bar[0].get_facecolor()[:3])
    flips.set(ylabel="flips (pale: flagged as ambiguous)")
    flips.tick_params("x", labelrotation=25)
    key.legend(*panels[0].get_legend_handles_labels(), loc="center", frameon=False)
    key.axis("off")
    figure.savefig(stream := io.BytesIO(), dpi=80, format="png")
    return stream.getvalue()
