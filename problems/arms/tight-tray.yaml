format: 1
robots:
  panda:
    urdf: franka_panda/panda.urdf
    tool: panda_grasptarget
    start: [0, -0.5, 0, -2.0, 0, 1.6, 0.785]
    joints: {panda_finger_joint1: 0.029, panda_finger_joint2: 0.029}
    opening: 0.058
    grasps: top
bodies:
  floor: {box: [2, 2, 0.1], position: [0.2, 0, -0.05]}
  table: {box: [0.5, 1.0, 0.15], position: [0.52, 0, 0.075]}
  tray: {box: [0.125, 0.125, 0.01], position: [0.5, -0.2, 0.155], color: [0.35, 0.35, 0.4]}
  cup1: {cylinder: [0.025, 0.1], position: [0.42, 0.1, 0.2], movable: true}
  cup2: {cylinder: [0.025, 0.1], position: [0.56, 0.1, 0.2], movable: true}
  cup3: {cylinder: [0.025, 0.1], position: [0.42, 0.26, 0.2], movable: true}
  cup4: {cylinder: [0.025, 0.1], position: [0.56, 0.26, 0.2], movable: true}
regions:
  # Packing would find the four spots at once. This task shows how backtracking does.
  tray: {body: tray, pack: false}
