; Two arms sort the blocks on a table between them. Their trajectories run at the same time.
(define (domain two-arms)
  (:requirements :adl :attachments)
  (:types robot body region)
  (:predicates
    (empty ?r - robot) (holding ?r - robot ?b - body) (loose ?b - body) (in ?b - body ?a - region)
    (serves ?r - robot ?a - region))
  (:functions (pose ?b - body) (grip ?r - robot) (conf ?r - robot) (path ?r - robot) - value)

  (:attachment (take ?r - robot ?b - body)
    :reads (pose grip conf) :writes ((pose ?b) (grip ?r) (conf ?r) (path ?r)) :plugin bullet.pick)
  (:attachment (put ?r - robot ?b - body ?a - region)
    :reads (pose grip conf) :writes ((pose ?b) (grip ?r) (conf ?r) (path ?r)) :plugin bullet.place)

  ; Nothing here orders one arm's steps after the other's, so only their geometry does.
  (:action pick
    :parameters (?r - robot ?b - body)
    :precondition (and (empty ?r) (loose ?b))
    :effect (and (take ?r ?b) (holding ?r ?b) (not (empty ?r)) (not (loose ?b))
      (forall (?a - region) (not (in ?b ?a)))))
  (:action place
    :parameters (?r - robot ?b - body ?a - region)
    :precondition (and (holding ?r ?b) (serves ?r ?a))
    :effect (and (put ?r ?b ?a) (in ?b ?a) (loose ?b) (empty ?r) (not (holding ?r ?b)))))
