; The Panda in PyBullet. When the tower stands, its middle cube is struck.
; Try: plan run domain.pddl problem.pddl --world world.pddl --plugin taught.py --environment taught --policy maintain
(define (problem knocked-over)
  (:domain taught)
  (:plugin bullet :scene "scene.yaml")
  (:plugin taught :knock ((25 "green" (-1.5 0.3 0)))))
