; The small floor as it is: Dan is in o2, and an approach takes 2 s more than its distance.
; Try: plan run domain.pddl ask.pddl --world world-ask.pddl
(define (problem small-floor)
  (:domain mail)
  (:script
    (:functions (x ?d - door))
    (:happen :at 0 :effect (and
      (inside dan o2) (assign (x d1) 0) (assign (x d2) 10) (assign (x d3) 20) (assign (x d4) 2)
      (assign (x d5) 18)))
    (:duration approach (+ 2 (- (x ?to) (x ?from))) :when (>= (x ?to) (x ?from)))
    (:duration approach (+ 2 (- (x ?from) (x ?to))))))
