format: 1
robot:
  urdf: franka_panda/panda.urdf
  tool: panda_grasptarget
  start: [0, -0.5, 0, -2.0, 0, 1.6, 0.785]
bodies:
  floor: {box: [5, 5, 0.1], position: [0, 0, -0.06]}
  east-wall: {box: [0.08, 2.4, 1.1], position: [1.1, 0, 0.54]}
  west-wall: {box: [0.08, 2.4, 1.1], position: [-1.1, 0, 0.54]}
  north-wall: {box: [1.6, 0.08, 1.1], position: [0, 1.3, 0.54]}
  lid: {box: [0.7, 0.7, 0.04], position: [0.2, -1.5, 0.15]}
  valve: {cylinder: [0.08, 0.2], position: [1.3, 0.2, 0.09], movable: true}
  pump: {box: [0.2, 0.2, 0.2], position: [-1.35, -0.3, 0.09], movable: true}
  gauge: {sphere: 0.08, position: [0.1, 1.5, 0.07], movable: true}
  motor: {box: [0.2, 0.15, 0.15], position: [0.75, -0.5, 0.065], movable: true}
  filter: {cylinder: [0.07, 0.2], position: [-0.7, 0.6, 0.09], movable: true}
  seal: {cylinder: [0.05, 0.1], position: [0.2, -1.5, 0.04], movable: true}
