; One robot passes to another. If the lane is closed, it repairs that alone or with its team-mate.
; After Cooksey and Veloso (2017).
(define (domain pass)
  (:requirements :typing :attachments)
  (:types player opponent - robot)
  (:predicates (has-ball ?p - player))
  (:functions (position ?r - robot) (heading ?p - player) - value)

  (:attachment (open ?from ?to - player) :reads (position) :plugin passing.is-open)

  (:action kick
    :parameters (?from ?to - player)
    :precondition (and (has-ball ?from) (not (= ?from ?to)) (open ?from ?to))
    :effect (and (has-ball ?to) (not (has-ball ?from))))

  (:repair dribble
    :for (kick ?from ?to) :precondition (open ?from ?to) :scope self
    :edits ((heading ?from)) :reads (position) :plugin passing.dribble :cost 1 :attempts 20)
  (:repair call-closer
    :for (kick ?from ?to) :precondition (open ?from ?to) :scope team
    :edits ((heading ?from) (heading ?to)) :reads (position) :plugin passing.call-closer
    :cost 2 :attempts 20))
