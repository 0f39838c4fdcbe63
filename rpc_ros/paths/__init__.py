"""Paths: their geometry, progress along them, tidying and path files."""
