; The cup must end turned half round. The wrist cannot do that at once, so it stops on the stand.
(define (problem regrasp)
  (:domain arms)
  (:plugin bullet :scene "regrasp.yaml")
  (:objects scara - robot cup - body stand tray - region)
  (:init (empty scara) (loose cup))
  (:goal (in cup tray)))
