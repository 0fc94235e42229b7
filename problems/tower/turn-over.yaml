# The part stands between walls, where the hand can take it only from above.
format: 1
robot:
  urdf: franka_panda/panda.urdf
  tool: panda_grasptarget
  start: [0, -0.5, 0, -2.0, 0, 1.6, 0.785]
bodies:
  floor: {box: [1.5, 1.7, 0.04], position: [0.2, 0, -0.021]}
  counter: {box: [0.5, 1.4, 0.08], position: [0.52, 0, 0.04]}
  left-wall: {box: [0.2, 0.01, 0.09], position: [0.5, 0.37, 0.125]}
  right-wall: {box: [0.2, 0.01, 0.09], position: [0.5, 0.21, 0.125]}
  front-wall: {box: [0.01, 0.17, 0.09], position: [0.395, 0.29, 0.125]}
  back-wall: {box: [0.01, 0.17, 0.09], position: [0.605, 0.29, 0.125]}
  board: {box: [0.16, 0.16, 0.08], position: [0.58, -0.02, 0.12], color: [0.8, 0.62, 0.4]}
  stand: {box: [0.14, 0.14, 0.1], position: [0.52, -0.34, 0.13], color: [0.35, 0.35, 0.4]}
  part: {box: [0.04, 0.05, 0.11], position: [0.5, 0.29, 0.135], movable: true}
regions:
  board: {body: board, up: any}
  stand: {body: stand, up: -z}
