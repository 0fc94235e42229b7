; A car tows trailers through a yard. Each mission is a temporal formula over the yard's regions.
(define (domain trailers)
  (:requirements :typing :action-costs :streams :attachments)
  (:types area mission state trajectory)
  (:predicates
    (region ?a - area) (obstacle ?a - area) (mission ?m - mission)
    (at ?s - state) (done ?m - mission)
    (motion ?from - state ?m - mission ?t - trajectory ?to - state))
  (:functions (total-cost) - number)

  (:stream plan-drive
    :inputs (?from - state ?m - mission)
    :outputs (?t - trajectory ?to - state)
    :certified (motion ?from ?m ?t ?to)
    :plugin ltl-motion.drive)
  (:attachment (duration ?t - trajectory) - number :plugin ltl-motion.duration)

  (:action drive
    :parameters (?from - state ?m - mission ?t - trajectory ?to - state)
    :precondition (and (at ?from) (motion ?from ?m ?t ?to))
    :effect (and (not (at ?from)) (at ?to) (done ?m) (increase (total-cost) (duration ?t)))))
