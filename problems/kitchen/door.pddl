; Put the can away in the cupboard, and leave its door closed.
(define (problem can-to-cupboard)
  (:domain kitchen)
  (:plugin bullet :scene "door.yaml")
  (:objects robot - robot can - body door - part inside - region)
  (:init (empty robot))
  (:goal (and (in can inside) (not (open door)))))
