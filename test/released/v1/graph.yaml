# With the joint_state interface. "latched" publishers are transient local.
plant:
  publishes:
    odom: nav_msgs/msg/Odometry
    obstacles: visualization_msgs/msg/MarkerArray latched
    plant/terrain: visualization_msgs/msg/MarkerArray latched
    plant/markers: visualization_msgs/msg/MarkerArray
    plant/truth: std_msgs/msg/Float64MultiArray
  subscribes:
    joint_command: sensor_msgs/msg/JointState
  serves: {}
planner:
  publishes:
    path: nav_msgs/msg/Path latched
    planner/obstacles: visualization_msgs/msg/MarkerArray latched
  subscribes:
    odom: nav_msgs/msg/Odometry
    obstacles: visualization_msgs/msg/MarkerArray
    goal_pose: geometry_msgs/msg/PoseStamped
    replan: geometry_msgs/msg/Vector3Stamped
  serves:
    planner/plan: nav_msgs/srv/GetPlan
grs_estimator:
  publishes:
    grs_estimator/markers: visualization_msgs/msg/MarkerArray
    /diagnostics: diagnostic_msgs/msg/DiagnosticArray
  subscribes:
    odom: nav_msgs/msg/Odometry
    joint_command: sensor_msgs/msg/JointState
  serves:
    grs_estimator/estimate: std_srvs/srv/Trigger
    grs_estimator/reach: nav_msgs/srv/GetPlan
controller:
  publishes:
    joint_command: sensor_msgs/msg/JointState
    replan: geometry_msgs/msg/Vector3Stamped
    controller/status: std_msgs/msg/String latched
    controller/markers: visualization_msgs/msg/MarkerArray
    controller/telemetry: std_msgs/msg/Float64MultiArray
    /diagnostics: diagnostic_msgs/msg/DiagnosticArray
  subscribes:
    odom: nav_msgs/msg/Odometry
    path: nav_msgs/msg/Path
    obstacles: visualization_msgs/msg/MarkerArray
  serves:
    controller/enable: std_srvs/srv/SetBool
