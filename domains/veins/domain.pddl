; A classifier finds mineral veins in a new image, and a laser samples the likeliest ones in the time left.
(define (domain veins)
  (:requirements :typing :numeric-fluents :streams :attachments :campaigns)
  (:types image aim - object target - aim)
  (:predicates (found-in ?t - target ?i - image) (aimed-at ?a - aim) (sampled ?t - target))
  (:functions (time) (deadline))

  (:stream find-veins
    :inputs (?i - image) :outputs (?t - target) :certified (found-in ?t ?i)
    :plugin targets.propose)
  (:attachment (likelihood ?t - target) - number :plugin targets.probability)
  (:attachment (pixels ?a ?b - aim) - number :plugin targets.distance)

  ; The mast turns by 10 pixels a minute.
  (:action slew
    :parameters (?from ?to - aim)
    :precondition (and (aimed-at ?from) (not (= ?from ?to)))
    :effect (and (not (aimed-at ?from)) (aimed-at ?to) (increase (time) (/ (pixels ?from ?to) 10))))
  (:action sample
    :parameters (?t - target)
    :precondition (and (aimed-at ?t) (not (sampled ?t)) (<= (+ (time) 12) (deadline)))
    :effect (and (sampled ?t) (increase (time) 12))))
