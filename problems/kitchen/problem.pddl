; Put the mug upside down on the shelf, and leave the drawer closed.
(define (problem mug-to-shelf)
  (:domain kitchen)
  (:plugin bullet :scene "problem.yaml")
  (:objects robot - robot mug carton - body drawer - part counter board shelf - region)
  (:init (empty robot))
  (:goal (and (in mug shelf) (not (open drawer)))))
