description: f1tenth_gym's car, for trying a raceline with --path (needs the bench extra)
vehicle: {model: f1tenth_gym, friction: 1.0489, steer_delay: 0.02, driver: f1tenth_gym}
sensors: {offset: 0.17145}
limits: {max_steer: 0.4189, max_accel: 9.51, max_brake: 9.51}
footprint: {front: 0.29, rear: 0.29, width: 0.31}
speed_band: [3.6, 4.4]
path:
  bends: [[8, 0], [3, 0.3], [5, 0.3], [4, -0.2], [6, -0.2], [3, 0], [4, 0], [2, 0.5], [2, 0.5], [2, 0], [6, 0]]
