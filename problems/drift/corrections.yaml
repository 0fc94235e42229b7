# Strokes on the map of graph.json, as draw.html saves them.
format: 1
corrections:
  - mode: colocated
    round: 1
    strokes:
      - {from: [2.6, 3.09], to: [5.39, 3.05], poses: [0, 40]}
      - {from: [2.58, 4.74], to: [5.37, 3.85], poses: [119, 159]}
  - mode: collinear
    round: 1
    strokes:
      - {from: [2.58, 4.84], to: [5.39, 4.84], poses: [0, 40]}
      - {from: [6.58, 4.7], to: [9.44, 4.27], poses: [64, 95]}
  - mode: perpendicular
    round: 1
    strokes:
      - {from: [0.47, -0.01], to: [3.5, 0.05]}
      - {from: [12.25, 4.28], to: [12.77, 6.36]}
  - mode: collinear
    round: 1
    strokes:
      - {from: [-0.02, 0.64], to: [-0.05, 2.67]}
      - {from: [0.99, 7.85], to: [1.75, 9.81]}
