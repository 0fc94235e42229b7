; Move blue off the pad and put green there. The 16 red blocks on the side table do not matter.
(define (problem obstacle-16)
  (:domain panda)
  (:plugin bullet :scene "scene-2-16.yaml")
  ; A pose or configuration without a value is the one in the scene.
  (:objects
    green blue red1 red2 red3 red4 red5 red6 red7 red8 red9 red10
    red11 red12 red13 red14 red15 red16 - body
    green-start blue-start red1-start red2-start red3-start red4-start red5-start
    red6-start red7-start red8-start red9-start red10-start red11-start red12-start
    red13-start red14-start red15-start red16-start - pose
    pad table - region home - conf)
  (:init (hand-empty) (at-conf home)
    (pose-of green green-start) (at-pose green green-start)
    (pose-of blue blue-start) (at-pose blue blue-start)
    (pose-of red1 red1-start) (at-pose red1 red1-start)
    (pose-of red2 red2-start) (at-pose red2 red2-start)
    (pose-of red3 red3-start) (at-pose red3 red3-start)
    (pose-of red4 red4-start) (at-pose red4 red4-start)
    (pose-of red5 red5-start) (at-pose red5 red5-start)
    (pose-of red6 red6-start) (at-pose red6 red6-start)
    (pose-of red7 red7-start) (at-pose red7 red7-start)
    (pose-of red8 red8-start) (at-pose red8 red8-start)
    (pose-of red9 red9-start) (at-pose red9 red9-start)
    (pose-of red10 red10-start) (at-pose red10 red10-start)
    (pose-of red11 red11-start) (at-pose red11 red11-start)
    (pose-of red12 red12-start) (at-pose red12 red12-start)
    (pose-of red13 red13-start) (at-pose red13 red13-start)
    (pose-of red14 red14-start) (at-pose red14 red14-start)
    (pose-of red15 red15-start) (at-pose red15 red15-start)
    (pose-of red16 red16-start) (at-pose red16 red16-start))
  (:goal (in green pad)))
