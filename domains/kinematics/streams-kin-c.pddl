; KIN-C computes a configuration from a pose.
(define (stream kinematics)
  (:stream poses :outputs (?p - pose) :plugin planar.positions)
  (:stream kin-c
    :inputs (?p - pose) :outputs (?q - conf) :certified (kin ?p ?q)
    :plugin planar.inverse-kinematics))
