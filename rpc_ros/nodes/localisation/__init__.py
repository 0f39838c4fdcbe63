"""Where the car is: odometry, a localiser's pose, and TF."""
