description: The paper's drive, past obstacles and over dirt, gravel and grass, on exact odometry
vehicle: {wheelbase: 1.0, friction: 0.8, surface: dirt}
sensors: {rate: 66.666667}  # one message for each δt
limits: {max_steer: 0.6, max_accel: 8.0, max_brake: 6.0}
footprint: {front: 1.2, rear: 0.2, width: 0.8}
planner: {clearance: 1.0, min_turn_radius: 3.0, vehicle_length: 2.0}
paper: {dt: 0.015, epsilon: 0.1, k: 5, horizon: 0.1, horizons: 5, lipschitz_f: 0, lipschitz_g: 3}
speed_band: [2.2, 2.8]
speed: 2.5
start: {x: 0, y: 0, yaw: 0}
goal: [40, 4]
obstacles:
  - [9, 1.6, 1.5]
  - [19, 0.4, 1.8]
  - [30, 4.0, 1.6]
terrain:
  - {surface: gravel, x: [13, 26]}
  - {surface: grass, x: [26, 1000]}
