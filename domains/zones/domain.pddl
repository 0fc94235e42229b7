; Robots divide the zones of a factory floor among them, and explore them at the same time.
(define (domain zones)
  (:requirements :typing :negative-preconditions :action-costs)
  (:types robot place - object zone - place)
  (:predicates (at ?r - robot ?p - place) (explored ?z - zone))
  (:functions (distance ?from ?to - place) (total-cost))
  (:allocate :agents robot)

  ; A move whose distance is not given cannot be made.
  (:action move
    :parameters (?r - robot ?from ?to - place)
    :precondition (at ?r ?from)
    :effect (and (not (at ?r ?from)) (at ?r ?to) (increase (total-cost) (distance ?from ?to))))

  (:action explore
    :parameters (?r - robot ?z - zone)
    :precondition (and (at ?r ?z) (not (explored ?z)))
    :effect (and (explored ?z) (increase (total-cost) 5))))
