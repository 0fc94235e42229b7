; A robot drives between two rooms, on a map whose drift a few strokes have corrected.
(define (domain drift)
  (:requirements :typing :equality :negative-preconditions :attachments)
  (:types robot region)
  (:predicates (at ?r - robot ?a - region))
  (:functions (pose ?b - object) (grip ?r - robot) (conf ?r - robot) (base ?r - robot) (path ?r - robot) - value)

  (:attachment (roll ?r - robot ?a - region)
    :reads (pose grip conf base) :writes ((base ?r) (path ?r)) :plugin bullet.drive)
  (:attachment (passable ?r - robot ?from ?to - region) :reads (pose) :plugin bullet.passable)

  (:action drive
    :parameters (?r - robot ?from ?to - region)
    :precondition (and (at ?r ?from) (not (= ?from ?to)) (passable ?r ?from ?to))
    :effect (and (roll ?r ?to) (at ?r ?to) (not (at ?r ?from)))))
