; A robot with a stereo camera drives to a spot from which it can serve a station.
(define (domain stereo)
  (:requirements :typing :action-costs :streams :attachments)
  (:types pose path station)
  (:predicates
    (at ?p - pose) (beside ?p - pose ?s - station) (served ?s - station)
    (route ?from ?to - pose) (way ?from - pose ?t - path ?to - pose))
  (:functions (total-cost) - number)

  (:attachment (reachable ?p - pose) :plugin stereo.reachable)
  (:stream find-way
    :inputs (?from ?to - pose)
    :domain (route ?from ?to)
    :outputs (?t - path)
    :certified (way ?from ?t ?to)
    :plugin stereo.path)
  (:attachment (path-length ?t - path) - number :plugin stereo.path-length)

  (:action drive
    :parameters (?from - pose ?t - path ?to - pose)
    :precondition (and (at ?from) (reachable ?to) (way ?from ?t ?to))
    :effect (and (not (at ?from)) (at ?to) (increase (total-cost) (path-length ?t))))

  (:action serve
    :parameters (?s - station ?p - pose)
    :precondition (and (at ?p) (beside ?p ?s))
    :effect (served ?s)))
