; The first forklift stalls for five seconds on its way to the gate.
(define (problem stalled) (:domain forklifts)
  (:fleet (:delay f1 :at 12 :for 5)))
