; Find out where the cup is, without touching it.
(define (problem find)
  (:domain tidy)
  (:objects cup - item s1 s2 s3 - shelf)
  (:init (at s1)
    (next s1 s2) (next s2 s3) (next s2 s1) (next s3 s2)
    (= (usually cup s1) 0.3) (= (usually cup s2) 0.2) (= (usually cup s3) 0.5))
  (:goal (know (loc cup) 0.95))
  (:metric minimize (total-cost)))
