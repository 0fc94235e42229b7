format: 1
robot:
  urdf: franka_panda/panda.urdf
  tool: panda_grasptarget
  start: [0, -0.5, 0, -2.0, 0, 1.6, 0.785]
bodies:
  floor: {box: [1.5, 1.7, 0.04], position: [0.2, 0, -0.021]}
  counter: {box: [0.5, 1.4, 0.08], position: [0.52, 0, 0.04]}
  pad: {box: [0.1, 0.1, 0.01], position: [0.5, -0.25, 0.085], color: [0.35, 0.35, 0.4]}
  red: {box: [0.06, 0.06, 0.05], position: [0.45, 0.1, 0.105], movable: true}
  green: {box: [0.05, 0.05, 0.05], position: [0.58, 0.2, 0.105], yaw: 0.4, movable: true}
  blue: {cylinder: [0.02, 0.06], position: [0.42, 0.3, 0.11], movable: true}
regions:
  pad: {body: pad}
