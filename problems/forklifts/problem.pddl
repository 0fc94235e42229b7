; Two rooms share one gate, through which only one forklift fits at a time.
; Try: plan run domain.pddl problem.pddl --world world.pddl
(define (problem hall) (:domain forklifts)
  (:objects f1 f2 f3 f4 - forklift a b c d - pallet
    park-1 park-2 park-3 park-4 rack-1 rack-2 rack-3 rack-4 dock-1 dock-2 dock-3 dock-4 - place)
  (:values
    (park-1 (2.4 5 0)) (park-2 (2.4 13 0)) (park-3 (29.6 5 3.1416)) (park-4 (29.6 13 3.1416))
    (rack-1 (7 2.2 -1.5708)) (rack-2 (7 15.8 1.5708)) (rack-3 (11 2.2 -1.5708)) (rack-4 (11 15.8 1.5708))
    (dock-1 (25 2.2 -1.5708)) (dock-2 (25 15.8 1.5708)) (dock-3 (21 2.2 -1.5708)) (dock-4 (21 15.8 1.5708)))
  (:init (at f1 park-1) (at f2 park-2) (at f3 park-3) (at f4 park-4)
    (empty f1) (empty f2) (empty f3) (empty f4)
    (stored a rack-1) (stored b rack-2) (stored c dock-1) (stored d dock-2))
  (:goal (and (stored a dock-4) (stored b dock-3) (stored c rack-4) (stored d rack-3)))
  (:metric minimize (total-cost))
  (:fleet
    (:area (0 0) (32 18))
    (:obstacle (15 0) (17 0) (17 7.8) (15 7.8))
    (:obstacle (15 10.2) (17 10.2) (17 18) (15 18))
    (:position at)
    (:drive drive ?f ?from ?to)
    (:vehicle forklift :footprint (2.4 1.2) :turning-radius 1.6 :speed 2)
    (:duration lift 4)
    (:duration lower 4)
    (:deadline lower 60)))
