; There is no goal: the game starts again after each door, and only the reward counts.
; Try: plan policy domain.pddl problem.pddl
; Try: plan policy tiger.pomdp
(define (problem doors)
  (:domain tiger)
  (:init (probabilistic 0.5 (= (tiger) left) 0.5 (= (tiger) right)))
  (:metric minimize (total-cost)))
