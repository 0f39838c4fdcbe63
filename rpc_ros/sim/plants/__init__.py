"""The physics of each simulated car."""
