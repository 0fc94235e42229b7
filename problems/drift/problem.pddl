; scene.yaml is the true floor, and graph.json is a simulated drive on it with drifting odometry.
; To plan on the map of that drive, copy this file into the folder that plan map fix writes.
; Try: plan map fix graph.json corrections.yaml -o fixed
(define (problem across-the-corridor)
  (:domain drift)
  (:plugin bullet :scene "scene.yaml")
  (:objects rover - robot start end - region)
  (:init (at rover start))
  (:goal (at rover end)))
