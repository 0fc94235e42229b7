; Real poses, and a gripper 1.5 block widths wide.
(define (problem gripper-1-5)
  (:domain kinematics)
  (:plugin planar :extent (0 10) :gripper 1.5)
  (:objects a - block start - pose home - conf)
  (:values (start 7.3) (home 0))
  (:init (hand-empty) (at-conf home) (at-pose a start))
  (:goal (holding a)))
