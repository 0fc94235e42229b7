; Soft sand: the first drive takes 45 more units of energy, which is a vein's worth.
; Try: plan run domain.pddl problem.pddl --world world.pddl
(define (problem sand)
  (:domain rover)
  (:script (:happen :after drive :effect (decrease (energy) 45))))
