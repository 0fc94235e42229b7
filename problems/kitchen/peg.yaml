# The cup is too wide for the fingers, so they take it by its rim. The peg starts on its side.
format: 1
robot:
  urdf: franka_panda/panda.urdf
  tool: panda_grasptarget
  start: [0, -0.5, 0, -2.0, 0, 1.6, 0.785]
bodies:
  floor: {box: [1.5, 1.7, 0.04], position: [0.2, 0, -0.021]}
  counter: {box: [0.5, 1.4, 0.08], position: [0.52, 0, 0.04]}
  tray: {box: [0.16, 0.16, 0.01], position: [0.5, -0.25, 0.085], color: [0.35, 0.35, 0.4]}
  cup: {mesh: cup.obj, position: [0.55, 0.3, 0.081], movable: true}
  peg: {box: [0.03, 0.03, 0.16], position: [0.45, 0.05, 0.095], rpy: [0, 1.570796, 0], movable: true}
regions:
  tray: {body: tray}
  in-cup: {body: cup, up: [z, -z]}
