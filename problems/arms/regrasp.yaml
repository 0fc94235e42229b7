format: 1
robots:
  scara: {urdf: scara.urdf, tool: tool, start: [-0.6, 1.6, 0, 0], grasps: top}
bodies:
  floor: {box: [1.5, 1.5, 0.1], position: [0.2, 0, -0.05]}
  stand: {box: [0.15, 0.15, 0.1], position: [0.42, 0.22, 0.05]}
  tray: {box: [0.08, 0.08, 0.02], position: [0.5, -0.03, 0.01], color: [0.35, 0.35, 0.4]}
  cup: {cylinder: [0.025, 0.1], position: [0.45, -0.17, 0.05], movable: true}
regions:
  stand: {body: stand}
  tray: {body: tray, yaw: 3.141593}
