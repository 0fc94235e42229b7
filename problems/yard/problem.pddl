; Try: plan run domain.pddl problem.pddl --world world.pddl --environment ugv
(define (problem one-crate) (:domain yard)
  (:objects garage store gate - place shed barn - building
            trolley - trolley by-the-shed - pose crate - crate)
  (:plugin roadmap :bounds (0 0 60 26) :radius 0.5)
  (:plugin ugv :risk 0.5
    :slopes (((10 0 20 26) 10 0) ((42 0 52 26) 10 3.1416))
    :traffic (("tractor" 1 1.2 ((16 25) (16 -15)))
              ("walker" 0.3 1 ((8 21.4) (34 17.8)))))
  (:values
    (garage (2 4)) (store (57 5)) (gate (4 22))
    (shed (26 6.5 36 17)) (barn ((26 0) (36 0) (36 3) (26 3)))
    (trolley (-1 -0.5 1 0.5)) (by-the-shed (40 17 0.5)))
  (:init (obstacle shed) (obstacle barn) (at-pose trolley by-the-shed)
         (at garage) (crate-at crate store))
  (:goal (crate-at crate gate))
  (:metric minimize (total-cost)))
