; The large floor as it is: an approach takes 2 s more than its distance.
; Try: plan run domain.pddl floor.pddl --world world-floor.pddl --episodes 20
(define (problem large-floor)
  (:domain mail)
  (:script
    (:functions (x ?d - door))
    (:happen :at 0 :effect (and
      (assign (x d1) 0) (assign (x d2) 4) (assign (x d3) 8) (assign (x d4) 12) (assign (x d5) 16)
      (assign (x d6) 20) (assign (x d7) 24) (assign (x d8) 34) (assign (x d9) 38)
      (assign (x d10) 42) (assign (x d11) 46) (assign (x d12) 50) (assign (x d13) 54)
      (assign (x d14) 30) (assign (x d15) 2) (assign (x d16) 10) (assign (x d17) 14)
      (assign (x d18) 22) (assign (x d19) 26) (assign (x d20) 36) (assign (x d21) 40)
      (assign (x d22) 48) (assign (x d23) 52) (assign (x d24) 50) (assign (x d25) 12)))
    (:duration approach (+ 2 (- (x ?to) (x ?from))) :when (>= (x ?to) (x ?from)))
    (:duration approach (+ 2 (- (x ?from) (x ?to))))))
