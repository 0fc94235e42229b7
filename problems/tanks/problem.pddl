; Two clients want 7 and 10 units, and both tanks must be left half full.
; Try: plan export domain.pddl problem.pddl trips.plan --to st --io bindings.toml -o trips.st
; Try: plan plc simulate trips.st --plant plant.st
(define (problem bench)
  (:domain tanks)
  (:objects v1 - vehicle f1 - supplier a1 a2 - tank c1 c2 - client two five seven eight - batch)
  (:init
    (at v1 f1) (serves a1 c1) (serves a2 c2)
    (= (level v1) 2) (= (level a1) 2) (= (level a2) 2)
    (= (delivered c1) 0) (= (demand c1) 7) (= (delivered c2) 0) (= (demand c2) 10)
    (= (size two) 2) (= (size five) 5) (= (size seven) 7) (= (size eight) 8))
  (:goal (and (at v1 f1) (= (level a1) 5) (= (level a2) 5)
              (= (delivered c1) 7) (= (delivered c2) 10))))
