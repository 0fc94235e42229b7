; The team's plan has the opponents out of the way. With --environment passing, they are not.
; Try: plan run domain.pddl problem.pddl --plugin passing.py --environment passing --episodes 20
(define (problem open-field)
  (:domain pass)
  (:objects passer receiver - player presser marker - opponent)
  (:init (has-ball passer)
    (= (position passer) (2 3)) (= (position receiver) (7 3))
    (= (position presser) (1 0.5)) (= (position marker) (8.5 5.5)))
  (:goal (has-ball receiver)))
