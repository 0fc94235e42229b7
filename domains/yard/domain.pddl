; A ground vehicle carries a crate across a sloping yard, among trolleys and moving traffic.
(define (domain yard)
  (:requirements :typing :action-costs :streams :attachments)
  (:types place path crate trolley pose building)
  (:predicates
    (obstacle ?b - building) (at-pose ?t - trolley ?p - pose)
    (at ?p - place) (crate-at ?c - crate ?p - place) (carrying ?c - crate)
    (route ?from - place ?path - path ?to - place))
  (:functions (total-cost) - number)

  (:stream find-path
    :inputs (?from ?to - place)
    :fluents (at-pose)
    :outputs (?path - path)
    :certified (route ?from ?path ?to)
    :plugin roadmap.path)
  (:attachment (length ?path - path) - number :plugin roadmap.length)
  (:attachment (collision-risk ?path - path) - number :plugin ugv.collision-risk)
  (:attachment (safe ?path - path) :plugin ugv.safe)

  ; A sure collision counts as much as 20 m of the way.
  (:action drive
    :parameters (?from - place ?path - path ?to - place)
    :precondition (and (at ?from) (route ?from ?path ?to) (safe ?path))
    :effect (and (not (at ?from)) (at ?to)
                 (increase (total-cost) (+ (length ?path) (* 20 (collision-risk ?path))))))
  (:action load
    :parameters (?c - crate ?p - place)
    :precondition (and (at ?p) (crate-at ?c ?p))
    :effect (and (not (crate-at ?c ?p)) (carrying ?c)))
  (:action unload
    :parameters (?c - crate ?p - place)
    :precondition (and (at ?p) (carrying ?c))
    :effect (and (not (carrying ?c)) (crate-at ?c ?p))))
