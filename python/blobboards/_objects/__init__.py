"""Boards, cameras, galleries and rigs."""
