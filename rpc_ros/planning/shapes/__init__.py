"""What may be in the way: discs, points and grids, behind one interface."""
