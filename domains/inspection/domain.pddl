; A robot inspects the rooms of a building. Its goals say in which order things must happen.
(define (domain inspection)
  (:requirements :strips :typing :action-costs)
  (:types room)
  (:predicates (at ?r - room) (door ?from ?to - room) (key-in ?r - room) (has-key) (clean)
    (washroom ?r - room))
  (:functions (total-cost) - number)

  (:action move
    :parameters (?from ?to - room)
    :precondition (and (at ?from) (door ?from ?to))
    :effect (and (not (at ?from)) (at ?to) (not (clean)) (increase (total-cost) 2)))
  (:action take-key
    :parameters (?r - room)
    :precondition (and (at ?r) (key-in ?r))
    :effect (and (has-key) (not (key-in ?r)) (increase (total-cost) 1)))
  (:action wash
    :parameters (?r - room)
    :precondition (and (at ?r) (washroom ?r))
    :effect (and (clean) (increase (total-cost) 3))))
