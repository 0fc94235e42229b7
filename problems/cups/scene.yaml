format: 1
robots:
  panda:
    urdf: franka_panda/panda.urdf
    tool: panda_grasptarget
    start: [0, -0.5, 0, -2.0, 0, 1.6, 0.785]
    grasps: top
bodies:
  floor: {box: [2, 2, 0.1], position: [0.2, 0, -0.05]}
  table: {box: [0.5, 1.0, 0.15], position: [0.55, 0, 0.075]}
  cupboard-back: {box: [0.02, 0.42, 0.16], position: [0.76, -0.2, 0.23]}
  cupboard-left: {box: [0.2, 0.02, 0.16], position: [0.65, 0.0, 0.23]}
  cupboard-right: {box: [0.2, 0.02, 0.16], position: [0.65, -0.4, 0.23]}
  red: {cylinder: [0.022, 0.1], position: [0.54, -0.16, 0.2], movable: true}
  blue: {cylinder: [0.022, 0.1], position: [0.69, -0.32, 0.2], movable: true}
regions:
  left: {body: table, center: [0.52, 0.3], size: [0.14, 0.14]}
cameras:
  # The cupboard hides both cups from the front.
  front: {position: [1.3, 0, 0.35], target: [0.55, 0, 0.2], fov: 1.5}
  above: {position: [0.62, 0, 1.0], target: [0.58, 0, 0.15], fov: 1.5}
