format: 1
robots:
  panda:
    urdf: franka_panda/panda.urdf
    tool: panda_grasptarget
    start: [0, -0.5, 0, -2.0, 0, 1.6, 0.785]
    position: [0, 0.4, 0]
    grasps: top
  kuka:
    urdf: kuka_iiwa/model.urdf
    tool: lbr_iiwa_link_7
    # It has no fingers, and holds by suction just beyond its flange.
    reach: 0.075
    start: [0, 0.1, 0, -1.3, 0, 1.7, 0]
    position: [0, -0.45, 0]
    grasps: top
bodies:
  floor: {box: [1.8, 2, 0.1], position: [0.3, 0, -0.05]}
  box: {box: [1.1, 0.16, 0.34], position: [0.35, 0, 0.17]}
  tray: {box: [0.16, 0.16, 0.02], position: [0.5, -0.22, 0.01], color: [0.35, 0.35, 0.4]}
  cup: {cylinder: [0.025, 0.1], position: [0.5, 0.25, 0.05], movable: true}
regions:
  box-top: {body: box, center: [0.4, 0], size: [0.25, 0.14]}
  tray: {body: tray}
