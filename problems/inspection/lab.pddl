; The robot may not enter the lab without the key, and must wash before it is back at the dock.
(define (problem lab)
  (:domain inspection)
  (:objects dock hall office lab sink - room)
  (:init (at dock) (key-in office) (washroom sink) (= (total-cost) 0)
    (door dock hall) (door hall dock) (door hall office) (door office hall)
    (door hall lab) (door lab hall) (door hall sink) (door sink hall))
  (:temporal-goal (and
    (until (not (at lab)) (has-key))
    (eventually (and (at lab) (eventually (at dock))))
    (always (imply (at lab) (until (not (at dock)) (clean))))))
  (:metric minimize (total-cost)))
