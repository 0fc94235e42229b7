; An office robot collects mail, asks where people are, and learns how long its routes take.
; After Khandelwal, Yang, Leonetti, Lifschitz and Stone (2014).
(define (domain mail)
  (:requirements :adl :action-costs)
  (:types room door person)
  (:predicates
    (has-door ?r - room ?d - door) (leads ?d - door ?from ?to - room)
    (at ?r - room) (beside ?d - door) (facing ?d - door) (open ?d - door) (adrift)
    (inside ?p - person ?r - room) (located ?p - person) (knows ?p ?about - person)
    (visiting ?p - person) (handed ?from ?to - person) (handed-on ?p - person)
    (collected ?p - person))

  (:law (leads ?d ?from ?to) :if (and (has-door ?from ?d) (has-door ?to ?d) (not (= ?from ?to))))
  (:law (handed-on ?p) :if (handed ?p ?other))
  (:law (not (at ?other)) :if (and (at ?r) (not (= ?r ?other))))
  (:law (beside ?d) :if (facing ?d))
  (:law (not (facing ?other)) :if (and (facing ?d) (not (= ?d ?other))))
  (:law (not (beside ?other)) :if (and (beside ?d) (not (= ?d ?other))))
  (:law (collected ?p) :if (and (handed ?p ?holder) (collected ?holder)))
  (:default (not (leads ?d ?from ?to)))
  (:default (not (handed-on ?p)))
  (:default (not (open ?d)))
  (:default (not (visiting ?p)))

  (:learned-cost (travel ?from ?to - door ?r - room)
    :action approach :measure duration :estimator ewma :rate 0.5 :initial 1)

  (:action approach
    :parameters (?from ?to - door ?r - room)
    :precondition (and (at ?r) (beside ?from) (has-door ?r ?from) (has-door ?r ?to)
      (not (facing ?to)))
    :effect (facing ?to))
  ; The first approach, from beside no door.
  (:action set-out
    :parameters (?to - door ?r - room)
    :precondition (and (adrift) (at ?r) (has-door ?r ?to))
    :effect (and (facing ?to) (not (adrift)) (increase (total-cost) 10)))
  (:action open-door
    :parameters (?d - door)
    :precondition (and (facing ?d) (not (open ?d)))
    :effect (and (open ?d) (increase (total-cost) 1)))
  (:action go-through
    :parameters (?d - door ?from ?to - room)
    :precondition (and (facing ?d) (open ?d) (at ?from) (leads ?d ?from ?to))
    :effect (and (at ?to) (not (facing ?d)) (increase (total-cost) 5)))
  (:action greet
    :parameters (?p - person ?r - room)
    :precondition (and (located ?p) (inside ?p ?r) (at ?r))
    :effect (and (visiting ?p) (increase (total-cost) 1)))
  (:action collect
    :parameters (?p - person ?r - room)
    :precondition (and (located ?p) (inside ?p ?r) (at ?r) (not (handed-on ?p))
      (not (collected ?p)))
    :effect (and (collected ?p) (increase (total-cost) 1)))
  (:action ask
    :parameters (?p ?about - person)
    :precondition (and (visiting ?p) (knows ?p ?about) (not (located ?about)))
    :effect (and (located ?about) (increase (total-cost) 1))))
