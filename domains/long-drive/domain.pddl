; One long drive, paused for opacity measurements, surveys, relay windows and heating.
; Time is in minutes, distance in metres and energy in watt-hours.
(define (domain long-drive)
  (:requirements :typing :negative-preconditions :numeric-fluents :campaigns)
  (:types device pass)
  (:constants wheels mast - device)
  (:predicates (relayed ?p - pass))
  (:functions (time) (energy) (odometer) (warm-until ?d - device) (opens ?p - pass) (closes ?p - pass))

  (:action heat
    :parameters (?d - device)
    :precondition (>= (energy) 25)
    :effect (and (assign (warm-until ?d) (+ (time) 260)) (increase (time) 20) (decrease (energy) 25)))
  (:action drive
    :parameters ()
    :control (?metres - integer)
    :precondition (and (>= ?metres 1) (>= (energy) ?metres)
      (<= (+ (time) (* 2 ?metres)) (warm-until wheels)))
    :effect (and (increase (odometer) ?metres) (increase (time) (* 2 ?metres)) (decrease (energy) ?metres)))
  (:action wait
    :parameters ()
    :control (?minutes - integer)
    :precondition (>= ?minutes 1)
    :effect (increase (time) ?minutes))
  (:action measure-opacity
    :parameters ()
    :precondition (and (>= (energy) 5) (<= (+ (time) 10) (warm-until mast)))
    :effect (and (increase (time) 10) (decrease (energy) 5)))
  (:action survey
    :parameters ()
    :precondition (and (>= (energy) 10) (<= (+ (time) 15) (warm-until mast)))
    :effect (and (increase (time) 15) (decrease (energy) 10)))
  (:action relay
    :parameters (?p - pass)
    :precondition (and (not (relayed ?p)) (>= (energy) 15)
      (>= (time) (opens ?p)) (<= (+ (time) 20) (closes ?p)))
    :effect (and (relayed ?p) (increase (time) 20) (decrease (energy) 15))))
