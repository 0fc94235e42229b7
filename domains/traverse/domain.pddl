; A rover crosses a graph of sites over several days, with more science than it has time for.
; The clock counts minutes of daylight. A night brings the next morning and a full battery.
(define (domain traverse)
  (:requirements :typing :negative-preconditions :numeric-fluents :campaigns)
  (:types site target kind chore)
  (:predicates
    (at ?s - site) (road ?from ?to - site)
    (lies-at ?t - target ?s - site) (is-a ?t - target ?k - kind) (studied ?t - target))
  (:functions
    (time) (dusk) (last-dusk) (daylight) (energy) (battery) (odometer)
    (length ?from ?to - site) (minutes ?x - (either target chore)) (drain ?x - (either target chore))
    (interest ?t - target))

  ; It drives 2 m a minute, for 1 unit of energy a minute.
  (:action drive
    :parameters (?from ?to - site)
    :precondition (and (at ?from) (road ?from ?to)
      (<= (+ (time) (/ (length ?from ?to) 2)) (dusk)) (>= (energy) (/ (length ?from ?to) 2)))
    :effect (and (not (at ?from)) (at ?to) (increase (odometer) (length ?from ?to))
      (increase (time) (/ (length ?from ?to) 2)) (decrease (energy) (/ (length ?from ?to) 2))))
  (:action study
    :parameters (?t - target ?s - site)
    :precondition (and (at ?s) (lies-at ?t ?s) (not (studied ?t))
      (<= (+ (time) (minutes ?t)) (dusk)) (>= (energy) (drain ?t)))
    :effect (and (studied ?t) (increase (time) (minutes ?t)) (decrease (energy) (drain ?t))))
  (:action do
    :parameters (?c - chore)
    :precondition (and (<= (+ (time) (minutes ?c)) (dusk)) (>= (energy) (drain ?c)))
    :effect (and (increase (time) (minutes ?c)) (decrease (energy) (drain ?c))))
  (:action wait
    :parameters ()
    :control (?minutes - integer)
    :precondition (and (>= ?minutes 1) (<= (+ (time) ?minutes) (dusk)))
    :effect (increase (time) ?minutes))
  (:action sleep
    :parameters ()
    :precondition (<= (+ (dusk) (daylight)) (last-dusk))
    :effect (and (assign (time) (dusk)) (increase (dusk) (daylight)) (assign (energy) (battery)))))
