"""Sheets as an office printer makes them, and as tape holds them. Three real prints had y over x off by 0.08, 0.16 and
0.45 %; the other sizes are assumed."""

from __future__ import annotations

import numpy as np

from .bends import Bend, lifted

_PRINTER = (0.0015, 0.0025, 0.001)  # deviations of the scale across the feed, of that along it, and of the shear
_OWN = 0.0003  # of each sheet's further part of those
_SAG = 0.001  # of an edge, as a share of the side
_ROLLERS, _SLIP = np.array([40, 70, 100]), 0.015  # mm: their circumferences, and how far each puts the feed out


def misprinted(side: float, printer: int, sheet: int = 0) -> Bend:
    """The shape of one sheet. Those of one printer share most of their stretch."""
    rng = np.random.default_rng([printer, sheet, 1])
    across, along, shear = np.random.default_rng(printer).normal(0, _PRINTER) + rng.normal(0, _OWN, 3)
    strain = np.array([[1 + across, shear / 2], [shear / 2, 1 + along]])
    sags, slips, phases = rng.normal(0, _SAG * side, 3), rng.normal(0, _SLIP, 3), rng.uniform(0, 2 * np.pi, 3)

    def bend(points: np.ndarray) -> np.ndarray:
        waves = np.sin(2 * np.pi * points[..., 1:] / _ROLLERS + phases)
        feed = (waves - np.sin(phases) * np.sinc(side / _ROLLERS)) @ slips  # whose mean over the sheet is 0
        u, v = np.moveaxis(2 * points / side, -1, 0)
        return lifted(points @ strain + feed[..., None] * [0, 1], sags[0] * u * u + sags[1] * u * v + sags[2] * v * v)

    return bend
