; A box divides the two arms, so the cup changes hands on top of it.
(define (problem hand-over)
  (:domain arms)
  (:plugin bullet :scene "hand-over.yaml")
  (:objects panda kuka - robot cup - body box-top tray - region)
  (:init (empty panda) (empty kuka) (loose cup))
  (:goal (in cup tray)))
