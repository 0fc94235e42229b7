; Three robots pen the corner in, and the keeper can leave its post.
(define (problem penned-corner) (:domain field)
  (:objects home corner wing - place
            keeper left right back board - robot
            post aside p1 p2 p3 p4 - pose)
  (:plugin roadmap :bounds (0 0 4.5 3) :radius 0.075 :scaffold (4 16))
  (:values
    (home (0.5 1.5)) (corner (4.2 2.8)) (wing (4 0.5))
    (keeper 0.15) (left 0.15) (right 0.15) (back 0.15) (board (-0.7 -0.04 0.7 0.04))
    (post (3.8 2.3)) (aside (3 2.7)) (p1 (3.7 2.72)) (p2 (4.22 2.25)) (p3 (3.2 1))
    (p4 (2 1.6 1.3)))
  (:init (at home) (at-pose keeper post) (may-go keeper aside)
         (at-pose left p1) (at-pose right p2) (at-pose back p3) (at-pose board p4))
  (:goal (and (visited corner) (visited wing)))
  (:metric minimize (total-cost)))
