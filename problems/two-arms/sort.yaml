format: 1
robots:
  left: &panda
    urdf: franka_panda/panda.urdf
    tool: panda_grasptarget
    start: [0, -0.5, 0, -2.0, 0, 1.6, 0.785]
    position: [0, 0.33, 0]
    grasps: top
    acceleration: 3
  right: {<<: *panda, position: [0, -0.33, 0]}
bodies:
  floor: {box: [1.4, 2.2, 0.05], position: [0.25, 0, -0.025]}
  table: {box: [0.5, 1.8, 0.15], position: [0.42, 0, 0.075]}
  reds: {box: [0.26, 0.26, 0.01], position: [0.38, 0.62, 0.155], color: [0.6, 0.4, 0.38]}
  blues: {box: [0.26, 0.26, 0.01], position: [0.38, -0.62, 0.155], color: [0.38, 0.45, 0.6]}
  red1: {box: [0.04, 0.04, 0.06], position: [0.24, 0.06, 0.18], movable: true}
  red2: {box: [0.04, 0.04, 0.06], position: [0.33, -0.06, 0.18], movable: true}
  red3: {box: [0.04, 0.04, 0.06], position: [0.42, 0.06, 0.18], movable: true}
  red4: {box: [0.04, 0.04, 0.06], position: [0.51, -0.06, 0.18], movable: true}
  blue1: {box: [0.04, 0.04, 0.06], position: [0.24, -0.06, 0.18], movable: true}
  blue2: {box: [0.04, 0.04, 0.06], position: [0.33, 0.06, 0.18], movable: true}
  blue3: {box: [0.04, 0.04, 0.06], position: [0.42, -0.06, 0.18], movable: true}
  blue4: {box: [0.04, 0.04, 0.06], position: [0.51, 0.06, 0.18], movable: true}
regions:
  reds: {body: reds}
  blues: {body: blues}
