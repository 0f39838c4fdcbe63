# Gazebo's AckermannSteering system, bridged to cmd_vel and odom. It has no command timeout.
# The sizes and limits are those of the car in its example world, ackermann_steering.sdf.
interface: twist
odom_topic: odom
command_topic: cmd_vel
frame: ""  # the odometry's own, which is MODEL/odom by default
view_frame: vehicle_blue/chassis
speed_band: [0.7, 0.95]  # it goes no faster than 1 m/s
twist_turn_radius: 2.1  # and turns no tighter than 2.09 m
limits: {max_accel: 3.0, max_brake: 3.0}
footprint: {front: 1.85, rear: 0.3, width: 1.85}
planner: {clearance: 1.5, min_clearance: 1.1, min_turn_radius: 3.5, vehicle_length: 2.2}
