(define (domain roadmap)
  (:requirements :adl :derived-predicates :action-costs)
  (:predicates (region ?r) (conf ?q) (within ?q ?r) (edge ?q1 ?q2) (at ?q) (in ?r))
  (:functions (distance ?q1 ?q2))
  (:derived (in ?r) (exists (?q) (and (within ?q ?r) (at ?q))))
  (:action move
    :parameters (?q1 ?q2)
    :precondition (and (edge ?q1 ?q2) (at ?q1))
    :effect (and (at ?q2) (not (at ?q1)) (increase (total-cost) (distance ?q1 ?q2)))))
