; Three cubes lie apart, and are wanted as a tower. The tests turn these measurements into facts.
; Try: plan learn actions demonstrations.csv --rules manual.rules -o learned
(define (problem tower)
  (:domain taught)
  (:objects red green blue - block corner - spot)
  (:init (clear red) (clear green) (clear blue) (clear corner)
    (= (pose red) (0.45 -0.22 0.1225 0.4))
    (= (pose green) (0.42 0.22 0.1225 -0.3))
    (= (pose blue) (0.52 0 0.1225 0))
    (= (pose corner) (0.32 -0.38 0.1 0))
    (= (pose gripper) (0.46 0 0.41 0 0 3.1416))
    (= (opening gripper) 0.08))
  (:goal (and (on red green) (on green blue) (hand-open))))
