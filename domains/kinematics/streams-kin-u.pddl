; KIN-U enumerates poses together with their configurations.
(define (stream kinematics)
  (:stream kin-u
    :outputs (?p - pose ?q - conf) :certified (kin ?p ?q) :plugin planar.kinematic-pairs))
