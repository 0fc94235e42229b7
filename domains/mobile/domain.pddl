; An arm on a mobile base fetches a cup from another room, past what stands in the door.
(define (domain mobile)
  (:requirements :adl :attachments)
  (:types robot body region - object dock - region)
  (:predicates
    (holding ?r - robot ?b - body) (empty ?r - robot) (in ?b - body ?a - region) (out ?r - robot)
    (at ?r - robot ?d - dock) (serves ?d - dock ?a - region))
  (:functions
    (pose ?b - body) (grip ?r - robot) (conf ?r - robot) (base ?r - robot) (path ?r - robot) - value)

  (:attachment (take ?r - robot ?b - body)
    :reads (pose grip conf base) :writes ((pose ?b) (grip ?r) (conf ?r) (path ?r))
    :plugin bullet.pick)
  (:attachment (put ?r - robot ?b - body ?a - region)
    :reads (pose grip conf base) :writes ((pose ?b) (grip ?r) (conf ?r) (path ?r))
    :plugin bullet.place)
  (:attachment (fold ?r - robot)
    :reads (pose grip conf base) :writes ((conf ?r) (path ?r)) :plugin bullet.rest)
  (:attachment (roll ?r - robot ?d - dock)
    :reads (pose grip conf base) :writes ((base ?r) (path ?r)) :plugin bullet.drive)
  ; This reads only poses, so its failure tells the planner that a body must move.
  (:attachment (passable ?r - robot ?from ?to - dock) :reads (pose) :plugin bullet.passable)

  (:action drive
    :parameters (?r - robot ?from ?to - dock)
    :precondition (and (at ?r ?from) (not (= ?from ?to)) (not (out ?r)) (passable ?r ?from ?to))
    :effect (and (roll ?r ?to) (at ?r ?to) (not (at ?r ?from))))
  (:action pick
    :parameters (?r - robot ?b - body ?a - region ?d - dock)
    :precondition (and (empty ?r) (in ?b ?a) (at ?r ?d) (serves ?d ?a))
    :effect (and (take ?r ?b) (holding ?r ?b) (out ?r) (not (empty ?r)) (not (in ?b ?a))))
  (:action place
    :parameters (?r - robot ?b - body ?a - region ?d - dock)
    :precondition (and (holding ?r ?b) (at ?r ?d) (serves ?d ?a))
    :effect (and (put ?r ?b ?a) (in ?b ?a) (out ?r) (empty ?r) (not (holding ?r ?b))))
  (:action withdraw
    :parameters (?r - robot)
    :precondition (out ?r)
    :effect (and (fold ?r) (not (out ?r)))))
