; A drone photographs parts in a robot cell on one battery. PyBullet decides what it can see from where.
(define (domain patrol)
  (:requirements :typing :numeric-fluents :streams :attachments :campaigns)
  (:types part spot)
  (:predicates (at ?s - spot) (airborne ?s - spot) (photographed ?p - part))
  (:functions (time) (charge) (urgency ?p - part))

  (:stream hover-spots :outputs (?s - spot) :certified (airborne ?s) :plugin patrol.spots)
  (:attachment (sees ?s - spot ?p - part) :plugin bullet.visible)
  (:attachment (seconds ?from ?to - spot) - number :plugin patrol.seconds)

  (:action fly
    :parameters (?from ?to - spot)
    :precondition (and (at ?from) (not (= ?from ?to)) (>= (charge) (seconds ?from ?to)))
    :effect (and (not (at ?from)) (at ?to)
      (increase (time) (seconds ?from ?to)) (decrease (charge) (seconds ?from ?to))))
  (:action photograph
    :parameters (?p - part ?s - spot)
    :precondition (and (at ?s) (airborne ?s) (sees ?s ?p) (>= (charge) 4))
    :effect (and (photographed ?p) (increase (time) 4) (decrease (charge) 4))))
