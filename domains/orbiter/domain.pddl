; An orbiter at a comet has more observations on request than its time, power and memory allow.
; The clock counts minutes, the battery watt-minutes and the memory megabits.
(define (domain orbiter)
  (:requirements :typing :negative-preconditions :conditional-effects :numeric-fluents :campaigns)
  (:types attitude theme observation pass)
  (:constants sun earth - attitude)
  (:predicates
    (pointing ?a - attitude) (needs ?o - observation ?a - attitude)
    (part-of ?o - observation ?t - theme) (observed ?o - observation) (used ?p - pass))
  (:functions
    (time) (end) (energy) (battery) (data) (memory) (slew-time ?from ?to - attitude)
    (opens ?x - (either observation pass)) (closes ?x - (either observation pass))
    (minutes ?x - (either observation pass)) (volume ?x - (either observation pass))
    (watts ?o - observation) (merit ?o - observation))

  ; The wheels draw 20 W.
  (:action slew
    :parameters (?from ?to - attitude)
    :precondition (and (pointing ?from)
      (<= (+ (time) (slew-time ?from ?to)) (end)) (>= (energy) (* 20 (slew-time ?from ?to))))
    :effect (and (not (pointing ?from)) (pointing ?to)
      (increase (time) (slew-time ?from ?to)) (decrease (energy) (* 20 (slew-time ?from ?to)))))
  (:action observe
    :parameters (?o - observation ?a - attitude)
    :precondition (and (pointing ?a) (needs ?o ?a) (not (observed ?o))
      (>= (time) (opens ?o)) (<= (+ (time) (minutes ?o)) (closes ?o))
      (>= (energy) (* (watts ?o) (minutes ?o))) (<= (+ (data) (volume ?o)) (memory)))
    :effect (and (observed ?o) (increase (time) (minutes ?o))
      (decrease (energy) (* (watts ?o) (minutes ?o))) (increase (data) (volume ?o))))
  ; A pass over a ground station sends its volume, or all that is stored. The radio draws 30 W.
  (:action downlink
    :parameters (?p - pass)
    :precondition (and (pointing earth) (not (used ?p))
      (>= (time) (opens ?p)) (<= (+ (time) (minutes ?p)) (closes ?p))
      (>= (energy) (* 30 (minutes ?p))))
    :effect (and (used ?p) (increase (time) (minutes ?p)) (decrease (energy) (* 30 (minutes ?p)))
      (when (>= (data) (volume ?p)) (decrease (data) (volume ?p)))
      (when (< (data) (volume ?p)) (assign (data) 0))))
  ; Facing the Sun, the arrays give 200 W.
  (:action charge
    :parameters ()
    :control (?minutes - integer)
    :precondition (and (pointing sun) (>= ?minutes 1)
      (<= (+ (time) ?minutes) (end)) (<= (+ (energy) (* 200 ?minutes)) (battery)))
    :effect (and (increase (time) ?minutes) (increase (energy) (* 200 ?minutes))))
  (:action wait
    :parameters ()
    :control (?minutes - integer)
    :precondition (and (>= ?minutes 1) (<= (+ (time) ?minutes) (end)))
    :effect (increase (time) ?minutes)))
