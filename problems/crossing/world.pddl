; The ball floats across the table. Each point of its route is (SECONDS X Y Z).
(define (problem crossing-world)
  (:plugin itomp
    :obstacles (("ball" ("sphere" 0.07) 0.3))
    :routes (("ball" (0 0.6 -0.95 0.45) (7 0.5 1.0 0.45) (10 0.9 1.6 0.45)))))
