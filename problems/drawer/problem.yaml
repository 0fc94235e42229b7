# The can lies in the closed drawer, and the box belongs there.
format: 1
robot:
  urdf: franka_panda/panda.urdf
  tool: panda_grasptarget
  start: [0, -0.5, 0, -2.0, 0, 1.6, 0.785]
bodies:
  floor: {box: [1.5, 1.7, 0.04], position: [0.2, 0, -0.021]}
  counter: {box: [0.5, 1.4, 0.08], position: [0.52, 0, 0.04]}
  cabinet:
    urdf: cabinet.urdf
    position: [0.48, 0.36, 0.08]
    yaw: -1.570796
    color: [0.45, 0.55, 0.62]
    joints:
      drawer: {color: [0.62, 0.72, 0.78]}
  can: {cylinder: [0.022, 0.1], position: [0.48, 0.48, 0.223], movable: true}
  box: {box: [0.04, 0.04, 0.09], position: [0.6, -0.1, 0.125], movable: true}
regions:
  counter: {body: counter, center: [0.45, -0.3], size: [0.2, 0.2]}
  inside: {body: drawer}
