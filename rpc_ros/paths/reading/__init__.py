"""Paths from the files that users have."""
