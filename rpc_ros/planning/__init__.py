"""Obstacles, the search and SLSQP, and replanning."""
