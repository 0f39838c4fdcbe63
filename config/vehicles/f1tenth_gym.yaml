# The f1tenth_gym_ros simulator. It holds the last command for ever.
interface: ackermann
odom_topic: ego_racecar/odom
command_topic: drive
frame: map
view_frame: ego_racecar/base_link
speed_band: [1.5, 2.0]
limits: {max_steer: 0.4189, max_accel: 6.0, max_brake: 6.0}
planner: {clearance: 0.4, min_clearance: 0.3, min_turn_radius: 1.0, vehicle_length: 0.7}
