description: The paper's car among obstacles and terrain drawn from the seed
vehicle: {wheelbase: 1.0, friction: 0.8, surface: dirt}
sensors: {rate: 66.666667}
limits: {max_steer: 0.6, max_accel: 8.0, max_brake: 6.0}
footprint: {front: 1.2, rear: 0.2, width: 0.8}
planner: {clearance: 1.0, min_turn_radius: 3.0, vehicle_length: 2.0}
speed_band: [2.2, 2.8]
speed: 2.5
goal: [40, 0]
random: {obstacles: 8, width: 10, terrain: 4}
