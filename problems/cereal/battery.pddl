; A flat battery would explain the failed search too, if the robot had not moved.
(define (problem battery)
  (:domain cereal)
  (:objects hall here - room)
  (:init (at hall) (door hall here) (door here hall)
    (= (share here kitchen) 0.9) (= (share here living-room) 0.1)
    (= (usually kitchen) 0.9) (= (usually living-room) 0.05) (= (battery-risk) 0.3))
  (:goal (found)))
