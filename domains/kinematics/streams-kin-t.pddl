; KIN-T tests pairs from two independent streams.
(define (stream kinematics)
  (:stream poses :outputs (?p - pose) :plugin planar.positions)
  (:stream confs :outputs (?q - conf) :plugin planar.positions)
  (:stream kin-t
    :inputs (?p - pose ?q - conf) :certified (kin ?p ?q) :plugin planar.reaches))
