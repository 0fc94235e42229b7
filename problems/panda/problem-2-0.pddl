; Move blue off the pad and put green there.
(define (problem obstacle-0)
  (:domain panda)
  (:plugin bullet :scene "scene-2-0.yaml")
  ; A pose or configuration without a value is the one in the scene.
  (:objects
    green blue - body
    green-start blue-start - pose
    pad table - region home - conf)
  (:init (hand-empty) (at-conf home)
    (pose-of green green-start) (at-pose green green-start)
    (pose-of blue blue-start) (at-pose blue blue-start))
  (:goal (in green pad)))
