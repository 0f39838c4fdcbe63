"""Paths: their geometry, progress along them, path files, and the planner."""
