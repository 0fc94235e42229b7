# Blue stands on the pad, which has no room for green beside it.
format: 1
robot:
  urdf: franka_panda/panda.urdf
  tool: panda_grasptarget
  start: [0, -0.5, 0, -2.0, 0, 1.6, 0.785]
bodies:
  floor: {box: [3, 3, 0.1], position: [0, 0, -0.05]}
  table: {box: [0.6, 1.3, 0.15], position: [0.55, 0, 0.075]}
  pad: {box: [0.07, 0.07, 0.01], position: [0.5, -0.25, 0.155]}
  side-table: {box: [0.5, 0.45, 0.15], position: [-0.1, 0.55, 0.075]}
  green: {box: [0.04, 0.04, 0.12], position: [0.5, 0.25, 0.21], movable: true}
  blue: {box: [0.04, 0.04, 0.12], position: [0.5, -0.25, 0.22], movable: true}
  red1: {box: [0.04, 0.04, 0.12], position: [-0.28, 0.38, 0.21], movable: true}
  red2: {box: [0.04, 0.04, 0.12], position: [-0.16, 0.38, 0.21], movable: true}
  red3: {box: [0.04, 0.04, 0.12], position: [-0.04, 0.38, 0.21], movable: true}
  red4: {box: [0.04, 0.04, 0.12], position: [0.08, 0.38, 0.21], movable: true}
  red5: {box: [0.04, 0.04, 0.12], position: [-0.28, 0.49, 0.21], movable: true}
  red6: {box: [0.04, 0.04, 0.12], position: [-0.16, 0.49, 0.21], movable: true}
  red7: {box: [0.04, 0.04, 0.12], position: [-0.04, 0.49, 0.21], movable: true}
  red8: {box: [0.04, 0.04, 0.12], position: [0.08, 0.49, 0.21], movable: true}
  red9: {box: [0.04, 0.04, 0.12], position: [-0.28, 0.60, 0.21], movable: true}
  red10: {box: [0.04, 0.04, 0.12], position: [-0.16, 0.60, 0.21], movable: true}
  red11: {box: [0.04, 0.04, 0.12], position: [-0.04, 0.60, 0.21], movable: true}
  red12: {box: [0.04, 0.04, 0.12], position: [0.08, 0.60, 0.21], movable: true}
  red13: {box: [0.04, 0.04, 0.12], position: [-0.28, 0.71, 0.21], movable: true}
  red14: {box: [0.04, 0.04, 0.12], position: [-0.16, 0.71, 0.21], movable: true}
  red15: {box: [0.04, 0.04, 0.12], position: [-0.04, 0.71, 0.21], movable: true}
  red16: {box: [0.04, 0.04, 0.12], position: [0.08, 0.71, 0.21], movable: true}
regions:
  pad: {body: pad}
  table: {body: table, center: [0.5, 0], size: [0.36, 0.9]}
