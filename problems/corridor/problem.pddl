; Try: plan policy domain.pddl problem.pddl --context morning.yaml
; Try: plan run domain.pddl problem.pddl --policy optimal --world world-sunrise.pddl
; Try: plan run domain.pddl problem.pddl --policy optimal --world world-walker.pddl
; 5  . . . . . . . . . . . .
; 4  .                     .     A ring of 30 cells. The short way from S to the door D
; 3  .                     .     passes the windows w.
; 2  S                     D
; 1  . . . . w w w w . . . .
;    a b c d e f g h i j k l
(define (problem errand)
  (:domain corridor)
  (:objects
    a1 b1 c1 d1 e1 f1 g1 h1 i1 j1 k1 l1 l2 l3 l4 l5 k5 j5 i5 h5 g5 f5 e5 d5 c5 b5 a5 a4 a3 a2
    - cell)
  (:init (at a2) (door l2) (= (time) evening)
    (by-window e1) (by-window f1) (by-window g1) (by-window h1)
    (next a1 a2) (next a1 b1) (next b1 a1) (next b1 c1) (next c1 b1) (next c1 d1) (next d1 c1)
    (next d1 e1) (next e1 d1) (next e1 f1) (next f1 e1) (next f1 g1) (next g1 f1) (next g1 h1)
    (next h1 g1) (next h1 i1) (next i1 h1) (next i1 j1) (next j1 i1) (next j1 k1) (next k1 j1)
    (next k1 l1) (next l1 k1) (next l1 l2) (next l2 l1) (next l2 l3) (next l3 l2) (next l3 l4)
    (next l4 l3) (next l4 l5) (next l5 l4) (next l5 k5) (next k5 l5) (next k5 j5) (next j5 k5)
    (next j5 i5) (next i5 j5) (next i5 h5) (next h5 i5) (next h5 g5) (next g5 h5) (next g5 f5)
    (next f5 g5) (next f5 e5) (next e5 f5) (next e5 d5) (next d5 e5) (next d5 c5) (next c5 d5)
    (next c5 b5) (next b5 c5) (next b5 a5) (next a5 b5) (next a5 a4) (next a4 a5) (next a4 a3)
    (next a3 a4) (next a3 a2) (next a2 a3) (next a2 a1))
  (:goal (and (at l2) (over)))
  (:goal-reward 50))
