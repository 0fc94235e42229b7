; The first attempt at zone 4 fails, and zone 6 is too cluttered to explore until a door opens.
(define (problem troubled)
  (:script
    (:predicates (door-open))
    (:happen :at 40 :effect (door-open))
    (:duration (explore ?r z6) 60 :when (not (door-open)))
    (:fail (explore ?r z4) :times 1)))
