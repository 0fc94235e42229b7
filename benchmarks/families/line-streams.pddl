(define (stream line)
  (:stream sample-pose
    :inputs (?b ?r) :domain (fits ?b ?r)
    :outputs (?p) :certified (and (pose ?b ?p) (within ?b ?p ?r)))
  (:stream inverse-kinematics
    :inputs (?b ?p) :domain (pose ?b ?p)
    :outputs (?q) :certified (and (conf ?q) (kin ?b ?p ?q)))
  (:stream plan-motion
    :inputs (?q1 ?q2) :domain (and (conf ?q1) (conf ?q2))
    :outputs (?t) :certified (motion ?q1 ?t ?q2))
  (:stream test-apart
    :inputs (?b1 ?p1 ?b2 ?p2) :domain (and (pose ?b1 ?p1) (pose ?b2 ?p2))
    :certified (apart ?b1 ?p1 ?b2 ?p2))
  (:function (distance ?q1 ?q2) (and (conf ?q1) (conf ?q2))))
