; Carol has just said that Dan is in o2, and only his mail is left: 10 steps.
(define (problem heard)
  (:domain mail)
  (:objects o1 o2 o3 cor lab1 - room d1 d2 d3 d4 d5 - door alice bob carol dan - person)
  (:init
    (has-door o1 d1) (has-door o2 d2) (has-door o3 d3) (has-door lab1 d4) (has-door lab1 d5)
    (has-door cor d1) (has-door cor d2) (has-door cor d3) (has-door cor d4) (has-door cor d5)
    (inside alice o1) (inside bob o2) (inside carol o3) (knows carol dan)
    (located alice) (located bob) (located carol)
    (at o3) (beside d3) (handed bob alice) (collected alice) (collected carol)
    (inside dan o2) (located dan))
  (:goal (and (at cor) (forall (?p - person) (collected ?p))))
  (:metric minimize (total-cost)))
