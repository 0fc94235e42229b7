; A small robot visits places on a field, and may ask the robots in its way to move aside.
(define (domain field)
  (:requirements :typing :action-costs :attachments)
  (:types place robot pose)
  (:predicates
    (at ?p - place) (visited ?p - place)
    (at-pose ?r - robot ?p - pose) (may-go ?r - robot ?p - pose))
  (:functions (total-cost) - number)

  (:attachment (connected ?a ?b - place) :reads (at-pose) :plugin roadmap.connected)
  (:attachment (path-length ?a ?b - place) - number :reads (at-pose) :plugin roadmap.path-length)

  (:action move
    :parameters (?from ?to - place)
    :precondition (and (at ?from) (connected ?from ?to))
    :effect (and (not (at ?from)) (at ?to) (visited ?to)
                 (increase (total-cost) (path-length ?from ?to))))
  (:action make-way
    :parameters (?r - robot ?from ?to - pose)
    :precondition (and (at-pose ?r ?from) (may-go ?r ?to))
    :effect (and (not (at-pose ?r ?from)) (at-pose ?r ?to) (increase (total-cost) 1))))
