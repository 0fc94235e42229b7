; Try: plan run domain.pddl problem.pddl --environment places
; Try: plan map abstract floor.yaml --start 1,6.5 --goal 14,10 -o task
(define (problem find-a-large-office)
  (:domain places)
  (:plugin places :map "floor.yaml" :radius 0.2)
  (:objects start - place large-office - category)
  (:values (start (1 6.5)))
  (:init (at start) (= (total-cost) 0))
  (:goal (found large-office))
  (:metric minimize (total-cost)))
