"""Pickles of earlier releases name some private modules, which are found again here."""

import sys

from ._binding import errors
from ._solvers import calibration
from ._solvers.calibration import released

sys.modules["blobboards._errors"] = errors
sys.modules["blobboards._calibration"] = calibration
for _package in ("_calibration", "_solvers.calibration"):
    for _module in ("bundle", "lenses", "targets", "views"):
        sys.modules[f"blobboards.{_package}.{_module}"] = released
