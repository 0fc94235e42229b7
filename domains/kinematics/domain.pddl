; Pick and place on a line, with three ways to certify kinematics.
(define (domain kinematics)
  (:requirements :adl :streams)
  (:types block pose conf)
  (:predicates
    (at-pose ?b - block ?p - pose) (at-conf ?q - conf) (holding ?b - block) (hand-empty)
    (kin ?p - pose ?q - conf) (apart ?p1 ?p2 - pose))

  (:stream test-apart
    :inputs (?p1 ?p2 - pose) :certified (apart ?p1 ?p2) :plugin planar.apart)

  (:action move
    :parameters (?from ?to - conf)
    :precondition (at-conf ?from)
    :effect (and (not (at-conf ?from)) (at-conf ?to)))
  (:action pick
    :parameters (?b - block ?p - pose ?q - conf)
    :precondition (and (at-pose ?b ?p) (kin ?p ?q) (at-conf ?q) (hand-empty))
    :effect (and (holding ?b) (not (at-pose ?b ?p)) (not (hand-empty))))
  (:action place
    :parameters (?b - block ?p - pose ?q - conf)
    :precondition (and (holding ?b) (kin ?p ?q) (at-conf ?q)
      (forall (?other - block ?there - pose) (imply (at-pose ?other ?there) (apart ?p ?there))))
    :effect (and (at-pose ?b ?p) (hand-empty) (not (holding ?b)))))
