; Visit Alice: 7 steps.
(define (problem visit)
  (:domain mail)
  (:objects o1 o2 o3 cor lab1 - room d1 d2 d3 d4 d5 - door alice bob carol dan - person)
  (:init
    (has-door o1 d1) (has-door o2 d2) (has-door o3 d3) (has-door lab1 d4) (has-door lab1 d5)
    (has-door cor d1) (has-door cor d2) (has-door cor d3) (has-door cor d4) (has-door cor d5)
    (inside alice o1) (inside bob o2) (inside carol o3) (knows carol dan)
    (located alice) (located bob) (located carol)
    (at lab1) (adrift))
  (:unknown (inside dan ?r) :resolve optimistic :known-when (located dan))
  (:goal (visiting alice))
  (:metric minimize (total-cost)))
