; The planner knows the ball's size and greatest speed, but not where it will go.
; Try: plan run domain.pddl problem.pddl --world world.pddl --executive interleave
(define (problem crossing)
  (:domain crossing)
  (:plugin bullet :scene "scene.yaml")
  (:plugin itomp :obstacles (("ball" ("sphere" 0.07) 0.3)))
  (:objects block - body start - pose goal - region home - conf)
  (:init (hand-empty) (at-conf home) (pose-of block start) (at-pose block start))
  (:goal (in block goal)))
