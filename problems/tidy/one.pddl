(define (problem one)
  (:domain tidy)
  (:objects
    cup - item s1 s2 s3 - shelf crate - box)
  (:init (at s1) (empty)
    (next s1 s2) (next s2 s3) (next s3 crate) (next s2 s1) (next s3 s2) (next crate s3)
    (= (usually cup s1) 0.3) (= (usually cup s2) 0.2) (= (usually cup s3) 0.5))
  (:goal (= (loc cup) crate))
  (:metric minimize (total-cost)))
