; A figure with 28 joints walks and reaches in balance, in the style of a motion clip.
(define (domain figure)
  (:requirements :adl :derived-predicates :streams)
  (:types stance target conf path)
  (:predicates
    (at-conf ?q - conf) (stands-at ?s - stance) (touches ?x - target)
    ; What the streams certify.
    (upright ?q - conf ?s - stance) (reaches ?q - conf ?x - target)
    (motion ?from - conf ?t - path ?to - conf))

  (:stream stand
    :inputs (?s - stance) :outputs (?q - conf) :certified (upright ?q ?s)
    :plugin decomposed.stand)
  (:stream reach
    :inputs (?s - stance ?x - target) :outputs (?q - conf) :certified (reaches ?q ?x)
    :plugin decomposed.reach)
  (:stream plan-motion
    :inputs (?from ?to - conf) :outputs (?t - path) :certified (motion ?from ?t ?to)
    :plugin decomposed.motion)

  (:derived (stands-at ?s - stance) (exists (?q - conf) (and (at-conf ?q) (upright ?q ?s))))
  (:derived (touches ?x - target) (exists (?q - conf) (and (at-conf ?q) (reaches ?q ?x))))

  (:action move
    :parameters (?from - conf ?t - path ?to - conf)
    :precondition (and (at-conf ?from) (motion ?from ?t ?to))
    :effect (and (not (at-conf ?from)) (at-conf ?to))))
