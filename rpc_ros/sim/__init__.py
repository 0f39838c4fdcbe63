"""Plants, terrain, faults, scenarios, the lockstep loop, metrics and the report."""
