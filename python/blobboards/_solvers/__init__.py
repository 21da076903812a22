"""Calibrations: of lenses, of a camera on a robot, and of a tool's tip."""
