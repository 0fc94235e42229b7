; An arm picks, places, opens and closes.
; Nothing here says that a drawer must be open before something is taken from it, or that a body
; must be put down and taken again to be turned over.
; The planner finds that out from the geometry.
(define (domain kitchen)
  (:requirements :adl :attachments)
  (:types robot thing region - object body part - thing)
  (:predicates
    (holding ?r - robot ?b - body) (empty ?r - robot) (in ?b - body ?a - region) (open ?p - part))
  ; The pose of a drawer or a door is the value of its joint.
  (:functions (pose ?t - thing) (grip ?r - robot) (conf ?r - robot) (path ?r - robot) - value)

  (:attachment (take ?r - robot ?b - body)
    :reads (pose grip conf) :writes ((pose ?b) (grip ?r) (conf ?r) (path ?r)) :plugin bullet.pick)
  (:attachment (put ?r - robot ?b - body ?a - region)
    :reads (pose grip conf) :writes ((pose ?b) (grip ?r) (conf ?r) (path ?r)) :plugin bullet.place)
  (:attachment (pull ?r - robot ?p - part)
    :reads (pose grip conf) :writes ((pose ?p) (conf ?r) (path ?r)) :plugin bullet.open-joint)
  (:attachment (push ?r - robot ?p - part)
    :reads (pose grip conf) :writes ((pose ?p) (conf ?r) (path ?r)) :plugin bullet.close-joint)

  (:action pick
    :parameters (?r - robot ?b - body)
    :precondition (empty ?r)
    :effect (and (take ?r ?b) (holding ?r ?b) (not (empty ?r))
      (forall (?a - region) (not (in ?b ?a)))))
  (:action place
    :parameters (?r - robot ?b - body ?a - region)
    :precondition (holding ?r ?b)
    :effect (and (put ?r ?b ?a) (in ?b ?a) (empty ?r) (not (holding ?r ?b))))
  (:action open
    :parameters (?r - robot ?p - part)
    :precondition (and (empty ?r) (not (open ?p)))
    :effect (and (pull ?r ?p) (open ?p)))
  (:action close
    :parameters (?r - robot ?p - part)
    :precondition (and (empty ?r) (open ?p))
    :effect (and (push ?r ?p) (not (open ?p)))))
