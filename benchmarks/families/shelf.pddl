(define (domain shelf)
  (:requirements :adl :derived-predicates)
  (:predicates
    (can ?c) (region ?r) (pose ?c ?p) (within ?c ?p ?r) (grasp ?c ?g) (conf ?q) (path ?t)
    (reach ?c ?p ?g ?q ?t) (motion ?q1 ?m ?q2) (clear ?t ?c ?p)
    (at-pose ?c ?p) (at-conf ?q) (holding ?c ?g) (hand-empty) (may-move) (in ?c ?r))
  (:derived (in ?c ?r) (exists (?p) (and (within ?c ?p ?r) (at-pose ?c ?p))))
  (:action move
    :parameters (?q1 ?m ?q2)
    :precondition (and (motion ?q1 ?m ?q2) (at-conf ?q1) (may-move))
    :effect (and (at-conf ?q2) (not (at-conf ?q1)) (not (may-move))))
  (:action pick
    :parameters (?c ?p ?g ?q ?t)
    :precondition (and (reach ?c ?p ?g ?q ?t) (at-pose ?c ?p) (at-conf ?q) (hand-empty)
      (forall (?c2 ?p2)
        (imply (and (pose ?c2 ?p2) (path ?t) (at-pose ?c2 ?p2)) (clear ?t ?c2 ?p2))))
    :effect (and (holding ?c ?g) (may-move) (not (at-pose ?c ?p)) (not (hand-empty))))
  (:action place
    :parameters (?c ?p ?g ?q ?t)
    :precondition (and (reach ?c ?p ?g ?q ?t) (holding ?c ?g) (at-conf ?q)
      (forall (?c2 ?p2)
        (imply (and (pose ?c2 ?p2) (path ?t) (at-pose ?c2 ?p2)) (clear ?t ?c2 ?p2))))
    :effect (and (at-pose ?c ?p) (hand-empty) (may-move) (not (holding ?c ?g)))))
