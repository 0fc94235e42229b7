; PyBullet renders the images. A shelf hangs over the nearer spot, and a drum stands in the way of the other.
(define (problem rendered)
  (:domain stereo)
  (:objects home near far - pose bench - station)
  (:plugin stereo :scene "workshop.yaml" :mount (-0.1 0.07 0.7 0 0.56 0) :clear 0.5)
  (:values (home (0 0 0)) (near (1.3 -0.45)) (far (2 0.65)))
  (:init (at home) (route home near) (route home far) (beside near bench) (beside far bench))
  (:goal (served bench))
  (:metric minimize (total-cost)))
