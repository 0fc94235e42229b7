; Take the can out of the drawer, put the box in, and leave the drawer closed.
(define (problem swap)
  (:domain drawer)
  (:plugin bullet :scene "problem.yaml")
  ; A pose, a setting or a configuration without a value is the one in the scene.
  (:objects can box - body can-start box-start - pose closed - setting
    counter inside - region home - conf)
  (:init (hand-empty) (at-conf home) (pose-of drawer closed) (at-pose drawer closed)
    (pose-of can can-start) (at-pose can can-start) (pose-of box box-start) (at-pose box box-start))
  (:goal (and (in can counter) (in box inside) (at-pose drawer closed))))
