# Fitted to two drives of a real F1TENTH car: AhmadAmine998/FrictionMaps (MIT), DS2 and DS5.
description: A real 1:10 car's understeer, late steering and restless particle filter
vehicle:
  wheelbase: 0.33
  delay: 0.08
  steer_lag: 0.07
  speed_lag: 0.2
  play: 0.01
  understeer: 0.03
  steer_map: [[-0.35, -0.418], [-0.165, -0.224], [0, 0.005], [0.165, 0.202], [0.35, 0.403]]
sensors:
  rate: 30
  jitter: 0.5
  offset: 0.16
  position_noise: 0.012
  yaw_noise: 0.008
  speed_noise: 0.025
  position_error: 0.05
  yaw_error: 0.02
  error_time: 0.5
limits: {max_steer: 0.34, max_accel: 4.0, max_brake: 4.0}
speed_band: [1.2, 1.8]
path:
  bends: [[5, 0], [1, 0.5], [3, 0.5], [1, 0], [3, 0], [1, -0.6], [2, -0.6], [2, 0.4], [3, 0.4], [1, 0], [4, 0]]
