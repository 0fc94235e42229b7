# PyBullet's humanoid, which has 28 joints. A shelf sticks out into its way at the height of its
# head, and beyond that it is to reach into a bookcase.
format: 1
robot:
  urdf: humanoid/humanoid.urdf
  tool: right_wrist
  figure:
    scale: 0.25 # The file's figure is 6.5 m tall,
    rpy: [1.5707963, 0, 0] # and has y pointing up.
    limits: # The file gives its spherical joints none.
      chest_z: [-1.0, 0.4]
      chest_x: [-0.6, 0.6]
      chest_y: [-0.8, 0.8]
      neck_z: [-0.8, 0.7]
      neck_x: [-0.6, 0.6]
      neck_y: [-1.2, 1.2]
      right_shoulder_z: [-1.0, 3.0]
      right_shoulder_x: [-1.5, 0.5]
      right_shoulder_y: [-1.5, 1.5]
      left_shoulder_z: [-1.0, 3.0]
      left_shoulder_x: [-0.5, 1.5]
      left_shoulder_y: [-1.5, 1.5]
      right_elbow: [0, 2.6]
      left_elbow: [0, 2.6]
  start:
    right_hip_z: 0.15
    right_knee: -0.3
    right_ankle_z: 0.15
    left_hip_z: 0.15
    left_knee: -0.3
    left_ankle_z: 0.15
    right_shoulder_x: -0.2
    left_shoulder_x: 0.2
    right_elbow: 0.2
    left_elbow: 0.2
bodies:
  floor: {box: [2.6, 1.8, 0.1], position: [0.7, 0, -0.05]}
  # A thinner shelf could pass through its neck, which has no shape.
  shelf: {box: [0.2, 1.2, 0.09], position: [0.55, 0.08, 1.45]}
  post: {box: [0.2, 0.04, 1.7], position: [0.55, 0.7, 0.85]}
  lower-board: {box: [0.3, 0.8, 0.03], position: [1.65, -0.1, 0.95]}
  upper-board: {box: [0.3, 0.8, 0.03], position: [1.65, -0.1, 1.3]}
  back: {box: [0.03, 0.8, 1.5], position: [1.815, -0.1, 0.75]}
