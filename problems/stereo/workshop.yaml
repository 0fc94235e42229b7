format: 1
bodies:
  drum: {cylinder: [0.1, 0.2], position: [1.0, 0.3, 0.1]}
  post: {cylinder: [0.08, 0.4], position: [2.1, -0.1, 0.2]}
  crate: {box: [0.3, 0.3, 0.3], position: [2.2, 1.4, 0.15], yaw: 0.4}
  shelf: {box: [0.25, 0.7, 0.04], position: [1.35, -0.7, 0.25]}
  stand: {box: [0.25, 0.1, 0.3], position: [1.35, -1.1, 0.15]}
