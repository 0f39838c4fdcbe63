# Runs the paper scenario when given to all four executables; each takes the names that it has.
# It is for the simulator: it starts the controller enabled. docs/parameters.md lists every name.
/**:
  ros__parameters:
    scenario: paper
    start_enabled: true
    speed_min: 2.2
    speed_max: 2.8
    limits:
      max_steer: 0.6
      max_accel: 8.0
      max_brake: 6.0
    footprint:
      front: 1.2
      rear: 0.2
      width: 0.8
    planner:
      clearance: 1.0
      min_turn_radius: 3.0
      vehicle_length: 2.0
