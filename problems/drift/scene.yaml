# The floor as it really is: six rooms along a corridor.
format: 1
robots:
  rover:
    urdf: franka_panda/panda.urdf
    tool: panda_grasptarget
    start: [0, -1.1, 0, -2.9, 0, 1.8, 0.785]
    position: [1.2, 1.4, 0.25]
    mobile: {size: [0.4, 0.4], bounds: [0, 0, 12, 8]}
bodies:
  floor: {box: [12.2, 8.2, 0.1], position: [6, 4, -0.05]}
  wall1: {box: [12.2, 0.1, 1], position: [6, -0.05, 0.5]}
  wall2: {box: [12.2, 0.1, 1], position: [6, 8.05, 0.5]}
  wall3: {box: [0.1, 8, 1], position: [-0.05, 4, 0.5]}
  wall4: {box: [0.1, 8, 1], position: [12.05, 4, 0.5]}
  wall5: {box: [0.2, 3, 1], position: [4, 1.5, 0.5]}
  wall6: {box: [0.2, 3, 1], position: [4, 6.5, 0.5]}
  wall7: {box: [0.2, 3, 1], position: [8, 1.5, 0.5]}
  wall8: {box: [0.2, 3, 1], position: [8, 6.5, 0.5]}
  wall9: {box: [1.4, 0.2, 1], position: [0.7, 3, 0.5]}
  wall10: {box: [2.8, 0.2, 1], position: [4, 3, 0.5]}
  wall11: {box: [2.8, 0.2, 1], position: [8, 3, 0.5]}
  wall12: {box: [1.4, 0.2, 1], position: [11.3, 3, 0.5]}
  wall13: {box: [1.4, 0.2, 1], position: [0.7, 5, 0.5]}
  wall14: {box: [2.8, 0.2, 1], position: [4, 5, 0.5]}
  wall15: {box: [2.8, 0.2, 1], position: [8, 5, 0.5]}
  wall16: {box: [1.4, 0.2, 1], position: [11.3, 5, 0.5]}
regions:
  start: {body: floor, center: [1.2, 1.4], size: [0.1, 0.1]}
  end: {body: floor, center: [1.2, 6.6], size: [0.1, 0.1]}
