format: 1
robot:
  urdf: franka_panda/panda.urdf
  tool: panda_grasptarget
  start: [0, -0.3, 0, -2.2, 0, 1.9, 0.785]
bodies:
  floor: {box: [2, 2, 0.1], position: [0.2, 0, -0.05]}
  table: {box: [0.7, 1.2, 0.1], position: [0.55, 0, 0.05]}
  red: {box: [0.045, 0.045, 0.045], position: [0.45, -0.22, 0.1225], yaw: 0.4, movable: true}
  green: {box: [0.045, 0.045, 0.045], position: [0.42, 0.22, 0.1225], yaw: -0.3, movable: true}
  blue: {box: [0.045, 0.045, 0.045], position: [0.52, 0, 0.1225], movable: true}
