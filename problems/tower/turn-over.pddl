; Put the part upside down on the stand, which takes a regrasp.
(define (problem turn-over)
  (:domain tower)
  (:plugin bullet :scene "turn-over.yaml")
  (:objects part - body part-start - pose board stand - region home - conf)
  (:init (hand-empty) (at-conf home) (pose-of part part-start) (at-pose part part-start))
  (:goal (in part stand)))
