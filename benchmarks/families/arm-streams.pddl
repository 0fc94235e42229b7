(define (stream arm)
  (:stream sample-placement
    :inputs (?b ?r) :domain (and (body ?b) (region ?r))
    :outputs (?p) :certified (and (pose-of ?b ?p) (rests-in ?b ?p ?r)))
  (:stream sample-top-grasp
    :inputs (?b) :domain (body ?b) :outputs (?g) :certified (grasp-of ?b ?g))
  (:stream sample-side-grasp
    :inputs (?b) :domain (body ?b) :outputs (?g) :certified (grasp-of ?b ?g))
  (:stream inverse-kinematics
    :inputs (?b ?p ?g) :domain (and (pose-of ?b ?p) (grasp-of ?b ?g))
    :outputs (?q ?t)
    :certified (and (conf ?q) (path ?t) (conf-for ?q ?b ?g) (loaded ?t ?b ?g) (reaches ?b ?p ?g ?q ?t)))
  (:stream plan-free-motion
    :inputs (?q1 ?q2) :domain (and (conf ?q1) (conf ?q2))
    :outputs (?t) :certified (and (path ?t) (free-motion ?q1 ?t ?q2)))
  (:stream plan-holding-motion
    :inputs (?q1 ?q2 ?b ?g) :domain (and (conf-for ?q1 ?b ?g) (conf-for ?q2 ?b ?g))
    :outputs (?t) :certified (and (path ?t) (loaded ?t ?b ?g) (holding-motion ?q1 ?t ?q2 ?b ?g)))
  (:stream test-poses
    :inputs (?b ?p ?b2 ?p2) :domain (and (pose-of ?b ?p) (pose-of ?b2 ?p2))
    :certified (poses-clear ?b ?p ?b2 ?p2))
  (:stream test-arm
    :inputs (?t ?b2 ?p2) :domain (and (path ?t) (pose-of ?b2 ?p2))
    :certified (arm-clear ?t ?b2 ?p2))
  (:stream test-load
    :inputs (?t ?b ?g ?b2 ?p2) :domain (and (loaded ?t ?b ?g) (pose-of ?b2 ?p2))
    :certified (load-clear ?t ?b ?g ?b2 ?p2)))
