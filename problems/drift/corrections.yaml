# Strokes on the map of graph.json, as draw.html saves them.
format: 1
corrections:
  - mode: collinear
    round: 1
    strokes:
      - {from: [12.0, 3.8], to: [11.84, 5.6], poses: [0, 78]}
      - {from: [13.15, 3.93], to: [13.07, 5.75], poses: [79, 95]}
  - mode: colocated
    round: 1
    strokes:
      - {from: [2.59, 3.03], to: [5.41, 3.2], poses: [0, 40]}
      - {from: [3.86, 2.81], to: [6.69, 3.13], poses: [119, 159]}
  - mode: perpendicular
    round: 1
    strokes:
      - {from: [0.48, -0.02], to: [3.53, 0.06]}
      - {from: [13.01, 6.25], to: [12.75, 8.39]}
  - mode: parallel
    round: 1
    strokes:
      - {from: [4.13, 8.0], to: [7.03, 8.21]}
      - {from: [4.72, 0.07], to: [7.69, 0.26]}
  - mode: collinear
    round: 1
    strokes:
      - {from: [0.0, 0.41], to: [0.01, 2.6], poses: [0, 40]}
      - {from: [1.07, 4.75], to: [0.84, 7.01], poses: [119, 159]}
