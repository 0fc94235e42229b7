# Green stands in a cubby, where only a side grasp reaches it, and blue stands in the way.
# The bin's walls admit only a top grasp.
format: 1
robot:
  urdf: franka_panda/panda.urdf
  tool: panda_grasptarget
  start: [0, -0.5, 0, -2.0, 0, 1.6, 0.785]
bodies:
  floor: {box: [3, 3, 0.1], position: [0, 0, -0.05]}
  table: {box: [0.6, 1.3, 0.15], position: [0.55, 0, 0.075]}
  cubby-roof: {box: [0.34, 0.14, 0.01], position: [0.55, 0.42, 0.395]}
  cubby-back: {box: [0.34, 0.01, 0.24], position: [0.55, 0.485, 0.27]}
  cubby-left: {box: [0.01, 0.14, 0.24], position: [0.385, 0.42, 0.27]}
  cubby-right: {box: [0.01, 0.14, 0.24], position: [0.715, 0.42, 0.27]}
  bin-floor: {box: [0.14, 0.14, 0.01], position: [0.42, -0.4, 0.155]}
  bin-front: {box: [0.01, 0.16, 0.14], position: [0.345, -0.4, 0.22]}
  bin-back: {box: [0.01, 0.16, 0.14], position: [0.495, -0.4, 0.22]}
  bin-left: {box: [0.14, 0.01, 0.14], position: [0.42, -0.325, 0.22]}
  bin-right: {box: [0.14, 0.01, 0.14], position: [0.42, -0.475, 0.22]}
  green: {box: [0.04, 0.04, 0.16], position: [0.55, 0.38, 0.23], movable: true}
  blue: {box: [0.04, 0.04, 0.16], position: [0.55, 0.25, 0.23], movable: true}
regions:
  bin: {body: bin-floor}
  spare: {body: table, center: [0.58, -0.08], size: [0.3, 0.3]}
