"""Making sense of the measurements: what each is worth, their noise, the speed and the position."""
