; Integer poses: pick up the block at 1000.
(define (problem block-at-1000)
  (:domain kinematics)
  (:objects a - block start - pose home - conf)
  (:values (start 1000) (home 0))
  (:init (hand-empty) (at-conf home) (at-pose a start))
  (:goal (holding a)))
