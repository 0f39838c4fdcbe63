format: 1
base: ros2_control
interface: twist
odom_topic: base/odom
command_topic: base/cmd_vel
frame: map
speed_band: [0.5, 0.9]
twist_turn_radius: 1.2
limits: {max_steer: 0.3, max_accel: 2, max_brake: 3}
footprint: {front: 0.5, rear: 0.2, width: 0.4}
safety: {max_lateral_accel: 2, corridor: 0.8, max_join_distance: 2, obstacle_margin: 0.2, goal_tolerance: 0.2, odom_timeout: 0.4, guard: true}
planner: {clearance: 0.6, min_clearance: 0.4, min_turn_radius: 2, vehicle_length: 0.8, bounds: [-5, -5, 30, 30]}
