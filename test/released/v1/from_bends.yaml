path: {bends: [[3, 0], [4, 0.1]]}
