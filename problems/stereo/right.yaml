image_width: 400
image_height: 250
camera_name: right
camera_matrix:
  rows: 3
  cols: 3
  data: [249, 0, 196, 0, 249, 129, 0, 0, 1]
distortion_model: plumb_bob
distortion_coefficients:
  rows: 1
  cols: 5
  data: [-0.18, 0.04, 0, 0.002, 0]
rectification_matrix:
  rows: 3
  cols: 3
  data: [0.9996685, -0.02142147, 0.01428098, 0.02131118, 0.9997422, 0.007830927, -0.01444505, -0.007523987, 0.9998674]
projection_matrix:
  rows: 3
  cols: 4
  data: [244.1571, 0, 197.8843, -34.19332, 0, 244.1571, 126.2006, 0, 0, 0, 1, 0]
