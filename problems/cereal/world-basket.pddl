; The truth, for --world.
; Try: plan run domain.pddl problem.pddl --world world-basket.pddl --trace run.jsonl
; Try: plan explain domain.pddl problem.pddl run.jsonl
(define (problem basket)
  (:domain cereal)
  (:init (at hall) (door hall here) (door here hall)
    (= (category here) kitchen) (cereal-in here) (basket-in here) (hidden-in-basket here)))
