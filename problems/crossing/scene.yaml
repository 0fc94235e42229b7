# A block is to be carried over a low wall.
format: 1
robot:
  urdf: franka_panda/panda.urdf
  tool: panda_grasptarget
  start: [0, -0.5, 0, -2.0, 0, 1.6, 0.785]
  acceleration: 7.5 # The sooner it can stop, the nearer it may go to what moves.
bodies:
  floor: {box: [2, 2, 0.1], position: [0.3, 0, -0.05]}
  table: {box: [0.5, 1.2, 0.15], position: [0.55, 0, 0.075]}
  wall: {box: [0.4, 0.02, 0.12], position: [0.55, 0, 0.21]}
  block: {box: [0.04, 0.04, 0.08], position: [0.5, 0.35, 0.19], movable: true}
regions:
  goal: {body: table, center: [0.5, -0.35], size: [0.12, 0.12]}
