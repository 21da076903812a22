"""Rigid motions and their errors."""
