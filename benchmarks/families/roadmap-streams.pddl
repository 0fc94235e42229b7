(define (stream roadmap)
  (:stream sample-conf
    :inputs (?r) :domain (region ?r)
    :outputs (?q) :certified (and (conf ?q) (within ?q ?r)))
  (:stream test-edge
    :inputs (?q1 ?q2) :domain (and (conf ?q1) (conf ?q2))
    :certified (edge ?q1 ?q2))
  (:function (distance ?q1 ?q2) (edge ?q1 ?q2)))
