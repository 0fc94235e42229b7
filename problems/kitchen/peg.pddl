; Stand the peg in the cup, and the cup on the tray. The cup cannot move with the peg in it.
(define (problem peg-in-cup)
  (:domain kitchen)
  (:plugin bullet :scene "peg.yaml")
  (:objects robot - robot peg cup - body tray in-cup - region)
  (:init (empty robot))
  (:goal (and (in peg in-cup) (in cup tray))))
