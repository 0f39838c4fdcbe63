path: {points: [[0, 0], [1, 0]]}
sensors: {rate: 10}
speed_band: [0.8, 1.2]
