# An F1TENTH car on f1tenth_system's VESC driver and mux.
interface: ackermann
odom_topic: odom  # its yaw comes from the steering command: prefer IMU-fused or localised odometry
command_topic: drive
frame: odom
# With the stock servo calibration the steering saturates at 0.26 rad to the right.
limits: {max_steer: 0.26, max_accel: 4.0, max_brake: 4.0}
planner: {clearance: 0.4, min_clearance: 0.3, min_turn_radius: 1.5, vehicle_length: 0.7}
