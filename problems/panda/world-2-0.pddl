; For --environment bullet. Someone moves green just as the arm comes for it, and grips slip.
; Try: plan run domain.pddl problem-2-0.pddl --world world-2-0.pddl --environment bullet
(define (problem disturbed)
  (:domain panda)
  (:plugin bullet :scene "scene-2-0.yaml" :move (("green" 4 (-0.06 0.08 0.5))) :slip 0.2))
