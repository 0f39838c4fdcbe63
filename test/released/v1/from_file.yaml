vehicle: {wheelbase: 0.33, driver: f1tenth}
speed_band: [0.8, 1.2]
path: {file: track.csv, closed: false, laps: 1}
