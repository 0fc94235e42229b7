; The task of 'plan examples kitchen', with streams.
(define (problem mug-to-shelf)
  (:domain drawer)
  (:plugin bullet :scene "kitchen.yaml")
  (:objects mug carton - body mug-start carton-start - pose closed - setting
    counter board shelf - region home - conf)
  (:init (hand-empty) (at-conf home) (pose-of drawer closed) (at-pose drawer closed)
    (pose-of mug mug-start) (at-pose mug mug-start)
    (pose-of carton carton-start) (at-pose carton carton-start))
  (:goal (and (in mug shelf) (at-pose drawer closed))))
