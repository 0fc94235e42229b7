; A robot explores a floor with a laser, until it finds a kind of room.
(define (domain places)
  (:requirements :strips :typing :action-costs :negative-preconditions :streams :attachments)
  (:types place item category scan)
  (:predicates
    (at ?p - place)
    (connected ?from ?to - place)
    (doorway ?p - place)
    (frontier ?p - place)
    (category ?p - place ?c - category)
    (novel ?p - place)
    (station ?p - place)          ; a named place, at which an item may be put down
    (visited ?p - place)
    (item-at ?i - item ?p - place)
    (carrying ?i - item)
    (explored ?p - place)
    (scan-from ?p - place ?s - scan)
    (found ?c - category))
  (:functions
    (expected-area ?p - place)    ; the square metres that seem to be free beyond a frontier
    (total-cost))

  (:action move
    :parameters (?from ?to - place)
    :precondition (and (at ?from) (connected ?from ?to))
    :effect (and (not (at ?from)) (at ?to) (increase (total-cost) (distance ?from ?to))))

  (:action visit
    :parameters (?p - place)
    :precondition (at ?p)
    :effect (visited ?p))

  (:action pick-up
    :parameters (?i - item ?p - place)
    :precondition (and (at ?p) (item-at ?i ?p))
    :effect (and (not (item-at ?i ?p)) (carrying ?i)))

  (:action drop
    :parameters (?i - item ?p - place)
    :precondition (and (at ?p) (station ?p) (carrying ?i))
    :effect (and (not (carrying ?i)) (item-at ?i ?p)))

  ; The robot hopes that the place is what it seeks. The scan that it takes there tells.
  (:action explore
    :parameters (?p - place ?c - category)
    :precondition (and (at ?p) (not (explored ?p)))
    :effect (and (explored ?p) (found ?c)))

  (:stream next-place
    :inputs (?from - place ?s - scan)
    :domain (scan-from ?from ?s)
    :outputs (?to - place)
    :certified (and (connected ?from ?to) (connected ?to ?from))
    :plugin places.next-place)

  (:attachment (distance ?from ?to - place) - number :plugin places.distance))
