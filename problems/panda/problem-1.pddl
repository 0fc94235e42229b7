; Put green in the bin, which takes a regrasp. Blue is in the way, and must end where it began.
(define (problem regrasp)
  (:domain panda)
  (:plugin bullet :scene "scene-1.yaml")
  ; A pose or configuration without a value is the one in the scene.
  (:objects green blue - body green-start blue-start - pose bin spare - region home - conf)
  (:init (hand-empty) (at-conf home)
    (pose-of green green-start) (at-pose green green-start)
    (pose-of blue blue-start) (at-pose blue blue-start))
  (:goal (and (in green bin) (at-pose blue blue-start))))
