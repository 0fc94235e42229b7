; A robot looks for things with a noisy camera, and puts each in its box with a hand that slips.
(define (domain tidy)
  (:requirements :typing :action-costs)
  (:types item place - object shelf box - place)
  (:constants hand - place)
  (:predicates (at ?p - place) (next ?p ?q - place) (empty) (holding ?o - item))
  (:functions (total-cost) (usually ?o - item ?s - shelf))

  (:belief (loc ?o - item) - place)
  (:assume kept-there
    :parameters (?o - item ?s - shelf) :probability (usually ?o ?s) :effect (= (loc ?o) ?s))
  (:sense look
    :parameters (?o - item ?s - shelf)
    :precondition (at ?s)
    :observes (= (loc ?o) ?s) :false-positive 0.1 :false-negative 0.2 :cost 1)

  (:action go
    :parameters (?from ?to - place)
    :precondition (and (at ?from) (next ?from ?to))
    :effect (and (not (at ?from)) (at ?to) (increase (total-cost) 1)))
  (:action pick
    :parameters (?o - item ?s - shelf)
    :precondition (and (empty) (at ?s) (believe (= (loc ?o) ?s) 0.95))
    :effect (and (increase (total-cost) 1)
      (probabilistic 0.9 (and (holding ?o) (not (empty)) (assign (loc ?o) hand)))))
  (:action put
    :parameters (?o - item ?b - box)
    :precondition (and (level 1 (holding ?o)) (level 1 (at ?b)))
    :effect (and (not (holding ?o)) (empty) (assign (loc ?o) ?b) (increase (total-cost) 1))))
