"""Learning, waypoint choice, the guard and the supervisor. Nothing here can see a plant."""
