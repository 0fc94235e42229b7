; Pack twelve boxes onto a crate, in two layers.
(define (problem full-crate)
  (:domain kitchen)
  (:plugin bullet :scene "crate.yaml")
  (:objects robot - robot crate - region
    box1 box2 box3 box4 box5 box6 box7 box8 box9 box10 box11 box12 - body)
  (:init (empty robot))
  (:goal (forall (?b - body) (in ?b crate))))
