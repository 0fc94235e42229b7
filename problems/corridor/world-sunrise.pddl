; For --world: the morning comes while the robot is on its way.
(define (problem sunrise)
  (:domain corridor)
  (:script (:happen :at 3 :effect (assign (time) morning))))
