"""Boards as pages to print."""
