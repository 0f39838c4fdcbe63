# Gazebo's AckermannSteering system, bridged to cmd_vel and odom. It has no command timeout.
interface: twist
odom_topic: odom
command_topic: cmd_vel
frame: odom  # Gazebo's own default is MODEL/odom
twist_turn_radius: 0.75
limits: {max_accel: 4.0, max_brake: 4.0}
planner: {clearance: 0.5, min_clearance: 0.3, min_turn_radius: 1.5, vehicle_length: 0.7}
