format: 1
robots:
  panda:
    urdf: franka_panda/panda.urdf
    tool: panda_grasptarget
    start: [0, -0.5, 0, -2.0, 0, 1.6, 0.785]
    grasps: top
bodies:
  floor: {box: [2, 2, 0.1], position: [0.2, 0, -0.05]}
  table: {box: [0.5, 1.0, 0.15], position: [0.52, 0, 0.075]}
  post: {box: [0.04, 0.04, 0.08], position: [0.5, -0.2, 0.19], movable: true}
  slab: {box: [0.14, 0.06, 0.04], position: [0.5, 0.05, 0.17], movable: true, mass: 1}
  plank:
    box: [0.14, 0.05, 0.04]
    position: [0.5, 0.25, 0.17]
    movable: true
    center-of-mass: [0.045, 0, 0]
