# The mug stands in a closed drawer, and the carton keeps that from opening. In the drawer, the hand
# can take the mug only from above. The shelf takes it only upside down.
format: 1
robot:
  urdf: franka_panda/panda.urdf
  tool: panda_grasptarget
  start: [0, -0.5, 0, -2.0, 0, 1.6, 0.785]
bodies:
  floor: {box: [1.1, 1.5, 0.04], position: [0.3, 0, -0.021]}
  counter: {box: [0.5, 1.4, 0.08], position: [0.52, 0, 0.04]}
  cabinet:
    urdf: cabinet.urdf
    position: [0.48, 0.36, 0.08]
    yaw: -1.570796
    color: [0.45, 0.55, 0.62]
    joints:
      drawer: {color: [0.62, 0.72, 0.78]}
  board: {box: [0.16, 0.16, 0.08], position: [0.58, -0.16, 0.12], color: [0.8, 0.62, 0.4]}
  shelf: {box: [0.32, 0.18, 0.012], position: [0.42, -0.59, 0.254]}
  shelf-top: {box: [0.32, 0.18, 0.012], position: [0.42, -0.59, 0.5]}
  shelf-back: {box: [0.32, 0.012, 0.426], position: [0.42, -0.686, 0.293]}
  carton: {box: [0.05, 0.05, 0.2], position: [0.5, 0.2, 0.18], movable: true, color: [0.95, 0.85, 0.4]}
  mug: {mesh: mug.obj, position: [0.48, 0.5, 0.174], yaw: 0.6, movable: true, color: [0.85, 0.25, 0.2]}
regions:
  counter: {body: counter, center: [0.38, -0.3], size: [0.18, 0.2]}
  board: {body: board, up: any}
  shelf: {body: shelf, up: -z}
