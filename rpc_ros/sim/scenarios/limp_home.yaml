description: The steering drops to a fifth, the planned slalom is out of reach, and a wider path is found
vehicle: {surface: dirt}
sensors: {position_noise: 0.01, yaw_noise: 0.005, speed_noise: 0.02}
limits: {max_steer: 0.6, max_accel: 8.0, max_brake: 6.0}
footprint: {front: 1.2, rear: 0.2, width: 0.8}
planner: {clearance: 1.0, min_turn_radius: 2.5, vehicle_length: 2.0}
goal: [52, 0]
obstacles:
  - [7, -0.9, 1.2]
  - [25, 2.9, 1.5]
  - [25, 5.6, 1.5]
  - [24, -3.0, 1.5]
  - [30, -0.9, 1.5]
  - [29, -3.8, 1.5]
  - [31, 4.9, 1.5]
  - [36, 3.0, 1.5]
terrain:
  - {surface: grass, x: [20, 1000]}
faults:
  - {kind: steer_gain, value: 0.2, distance: 7}
