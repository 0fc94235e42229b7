; An arm builds a tower that must stand after each block, as a simulation decides.
(define (domain stack)
  (:requirements :adl :attachments)
  (:types robot support - object body region - support)
  (:predicates
    (holding ?r - robot ?b - body) (empty ?r - robot) (loose ?b - body) (top ?s - support)
    (on ?b - body ?s - support))
  (:functions (pose ?b - body) (grip ?r - robot) (conf ?r - robot) (path ?r - robot) - value)

  (:attachment (take ?r - robot ?b - body)
    :reads (pose grip conf) :writes ((pose ?b) (grip ?r) (conf ?r) (path ?r)) :plugin bullet.pick)
  (:attachment (put ?r - robot ?b - body ?s - support)
    :reads (pose grip conf) :writes ((pose ?b) (grip ?r) (conf ?r) (path ?r)) :plugin bullet.place)
  (:attachment (stable) :reads (pose) :plugin bullet.stable)

  (:action pick
    :parameters (?r - robot ?b - body)
    :precondition (and (empty ?r) (loose ?b) (stable))
    :effect (and (take ?r ?b) (holding ?r ?b) (not (empty ?r)) (not (loose ?b))))
  (:action place
    :parameters (?r - robot ?b - body ?s - support)
    :precondition (and (holding ?r ?b) (top ?s))
    :effect (and (put ?r ?b ?s) (on ?b ?s) (top ?b) (not (top ?s)) (empty ?r)
      (not (holding ?r ?b)))))
