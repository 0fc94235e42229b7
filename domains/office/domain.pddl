; A robot serves items in an office, by a domain that lacks six of the world's rules.
; Try: plan learn rules domain.pddl problem.pddl --world-domain world-domain.pddl
(define (domain office)
  (:requirements :strips :typing)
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
    :precondition (and (in ?a ?r) (in ?i ?r) (free ?a))
    :effect (and (holding ?a ?i) (not (in ?i ?r)) (not (free ?a))))

  (:action put-down
    :parameters (?a - robot ?i - item ?r - room)
    :precondition (and (in ?a ?r) (holding ?a ?i))
    :effect (and (in ?i ?r) (free ?a)
                 (not (holding ?a ?i))))

  (:action serve
    :parameters (?a - robot ?i - item ?p - person ?r - room)
    :precondition (and (in ?a ?r) (in ?p ?r)
                       (holding ?a ?i))
    :effect (and (has ?p ?i) (free ?a)
                 (not (holding ?a ?i))))

  (:action label  ; The item must be lying in the room.
    :parameters (?a - robot ?i - item ?r - room)
    :precondition (and (in ?a ?r) (in ?i ?r)
                       (free ?a))
    :effect (labelled ?i)))
