format: 1
robots:
  rover:
    urdf: franka_panda/panda.urdf
    tool: panda_grasptarget
    start: [0, -0.5, 0, -2.0, 0, 1.6, 0.785]
    position: [-1.3, -0.5, 0.25]
    yaw: -1.570796
    grasps: top
    mobile: {size: [0.45, 0.45], bounds: [-1.8, -1, 1.6, 1]}
bodies:
  floor: {box: [4.2, 2.8, 0.1], position: [0, 0, -0.05]}
  left-wall: {box: [0.08, 0.95, 0.4], position: [0, 0.925, 0.2]}
  right-wall: {box: [0.08, 0.95, 0.4], position: [0, -0.925, 0.2]}
  near-table: {box: [0.6, 0.4, 0.4], position: [-1.3, -1.1, 0.2]}
  far-table: {box: [0.4, 0.6, 0.4], position: [1.7, 0.5, 0.2]}
  cup: {cylinder: [0.025, 0.1], position: [1.62, 0.5, 0.45], movable: true}
  post1: {cylinder: [0.03, 0.3], position: [-0.1, 0.03, 0.15], movable: true}
  post2: {cylinder: [0.03, 0.3], position: [-0.1, -0.2, 0.15], movable: true}
regions:
  near-table: {body: near-table, center: [-1.3, -1.03], size: [0.3, 0.2]}
  far-table: {body: far-table}
  doorway: {body: floor, center: [-0.1, 0], size: [0.1, 0.8]}
  corner: {body: floor, center: [-0.5, 0.58], size: [0.4, 0.16]}
  home: {body: floor, center: [-1.3, -0.5], size: [0.1, 0.1], yaw: -1.570796}
  gate: {body: floor, center: [-0.62, 0], size: [0.1, 0.1], yaw: 0}
  beyond: {body: floor, center: [1.1, 0.5], size: [0.1, 0.1], yaw: 0}
