; The office as it really is, with the six rules of Sridharan and Meadows (2017).
(define (domain office)
  (:requirements :adl)
  (:types robot person item - thing
          thing room)
  (:predicates
    (in ?x - thing ?r - room) (holding ?a - robot ?i - item) (free ?a - robot)
    (has ?p - person ?i - item) (labelled ?i - item) (damaged ?i - item)
    ; Attributes
    (electromagnetic ?a - robot) (pneumatic ?a - robot)
    (engineer ?p - person) (manager ?p - person) (salesperson ?p - person)
    (brittle ?i - item) (heavy ?i - item) (red ?i - item) (round ?i - item)
    (workshop ?r - room) (kitchen ?r - room))

  (:action move
    :parameters (?a - robot ?from ?to - room)
    :precondition (in ?a ?from)
    :effect (and (not (in ?a ?from)) (in ?a ?to)))

  (:action pick-up
    :parameters (?a - robot ?i - item ?r - room)
    :precondition (and (in ?a ?r) (in ?i ?r) (free ?a)
                       (not (and (electromagnetic ?a) (heavy ?i))))
    :effect (and (holding ?a ?i) (not (in ?i ?r)) (not (free ?a))))

  (:action put-down
    :parameters (?a - robot ?i - item ?r - room)
    :precondition (and (in ?a ?r) (holding ?a ?i))
    :effect (and (in ?i ?r) (free ?a)
                 (not (holding ?a ?i))
                 (when (brittle ?i) (damaged ?i))))

  (:action serve
    :parameters (?a - robot ?i - item ?p - person ?r - room)
    :precondition (and (in ?a ?r) (in ?p ?r)
                       (holding ?a ?i)
                       (or (not (damaged ?i)) (engineer ?p)))
    :effect (and (has ?p ?i) (free ?a)
                 (not (holding ?a ?i))
                 (when (and (salesperson ?p) (not (labelled ?i))) (labelled ?i))))

  (:action label  ; The item must be lying in the room.
    :parameters (?a - robot ?i - item ?r - room)
    :precondition (and (in ?a ?r) (in ?i ?r)
                       (free ?a)
                       (not (brittle ?i))
                       (not (and (pneumatic ?a) (damaged ?i))))
    :effect (labelled ?i)))
