# The crate has room for six boxes in a layer, with space for the fingers, and takes two layers.
format: 1
robot:
  urdf: franka_panda/panda.urdf
  tool: panda_grasptarget
  start: [0, -0.5, 0, -2.0, 0, 1.6, 0.785]
bodies:
  floor: {box: [1.5, 1.7, 0.04], position: [0.2, 0, -0.021]}
  counter: {box: [0.5, 1.4, 0.08], position: [0.52, 0, 0.04]}
  crate: {box: [0.16, 0.2, 0.01], position: [0.48, -0.25, 0.085], color: [0.35, 0.35, 0.4]}
  box1: {box: [0.045, 0.045, 0.05], position: [0.36, 0.03, 0.105], movable: true}
  box2: {box: [0.045, 0.045, 0.05], position: [0.46, 0.03, 0.105], movable: true}
  box3: {box: [0.045, 0.045, 0.05], position: [0.56, 0.03, 0.105], movable: true}
  box4: {box: [0.045, 0.045, 0.05], position: [0.36, 0.15, 0.105], movable: true}
  box5: {box: [0.045, 0.045, 0.05], position: [0.46, 0.15, 0.105], movable: true}
  box6: {box: [0.045, 0.045, 0.05], position: [0.56, 0.15, 0.105], movable: true}
  box7: {box: [0.045, 0.045, 0.05], position: [0.36, 0.27, 0.105], movable: true}
  box8: {box: [0.045, 0.045, 0.05], position: [0.46, 0.27, 0.105], movable: true}
  box9: {box: [0.045, 0.045, 0.05], position: [0.56, 0.27, 0.105], movable: true}
  box10: {box: [0.045, 0.045, 0.05], position: [0.36, 0.39, 0.105], movable: true}
  box11: {box: [0.045, 0.045, 0.05], position: [0.46, 0.39, 0.105], movable: true}
  box12: {box: [0.045, 0.045, 0.05], position: [0.56, 0.39, 0.105], movable: true}
regions:
  crate: {body: crate, layers: 2}
