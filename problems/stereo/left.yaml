image_width: 400
image_height: 250
camera_name: left
camera_matrix:
  rows: 3
  cols: 3
  data: [252, 0, 203, 0, 251, 122, 0, 0, 1]
distortion_model: plumb_bob
distortion_coefficients:
  rows: 1
  cols: 5
  data: [-0.2, 0.05, 0.001, -0.001, 0]
rectification_matrix:
  rows: 3
  cols: 3
  data: [0.9991313, -0.04134335, -0.00523795, 0.0413019, 0.9991164, -0.007787977, 0.005555303, 0.007564874, 0.999956]
projection_matrix:
  rows: 3
  cols: 4
  data: [244.1571, 0, 197.8843, 0, 0, 244.1571, 126.2006, 0, 0, 0, 1, 0]
