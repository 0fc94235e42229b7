(define (stream shelf)
  (:stream sample-pose
    :inputs (?c ?r) :domain (and (can ?c) (region ?r))
    :outputs (?p) :certified (and (pose ?c ?p) (within ?c ?p ?r)))
  (:stream sample-grasp
    :inputs (?c) :domain (can ?c)
    :outputs (?g) :certified (grasp ?c ?g))
  (:stream inverse-kinematics
    :inputs (?c ?p ?g) :domain (and (pose ?c ?p) (grasp ?c ?g))
    :outputs (?q ?t) :certified (and (conf ?q) (path ?t) (reach ?c ?p ?g ?q ?t)))
  (:stream plan-motion
    :inputs (?q1 ?q2) :domain (and (conf ?q1) (conf ?q2))
    :outputs (?m) :certified (motion ?q1 ?m ?q2))
  (:stream test-clear
    :inputs (?t ?c ?p) :domain (and (path ?t) (pose ?c ?p))
    :certified (clear ?t ?c ?p)))
