; Two blocks change places, so one must wait somewhere else.
(define (problem swap)
  (:domain kinematics)
  (:objects a b - block left right - pose home - conf)
  (:values (left 1) (right 2) (home 0))
  (:init (hand-empty) (at-conf home) (at-pose a left) (at-pose b right))
  (:goal (and (at-pose a right) (at-pose b left))))
