; With two trailers: to the depot, the wash and the gate, in that order, and never on the lawn.
(define (problem in-order)
  (:domain trailers)
  (:plugin ltl-motion :bounds (-30 -25 30 25) :trailers 2)
  (:objects depot wash gate lawn w1 w2 w3 w4 shed pile - area
    round - mission start - state)
  (:values
    (start (-22 -19 0.6))
    (depot (-26 15 -21 20)) (wash (18 10 23 15)) (gate (-3 -20 2 -15))
    (lawn ((-9 -9) (-2 -10) (0 -3) (-7 0)))
    (w1 (-12 -25 -11 -6)) (w2 (-12 0 -11 14)) (w3 (8 -14 9 25)) (w4 (9 2 22 3))
    (shed ((-25 -4) (-19 -6) (-17 1) (-23 3))) (pile ((-4 4) (3 2) (1 11)))
    (round "(and (always (not (in lawn))) (until (not (in gate)) (in wash)) (eventually (and (in depot) (eventually (and (in wash) (eventually (in gate)))))))"))
  (:init (at start) (= (total-cost) 0) (mission round)
    (region depot) (region wash) (region gate) (region lawn)
    (obstacle w1) (obstacle w2) (obstacle w3) (obstacle w4) (obstacle shed) (obstacle pile))
  (:goal (done round))
  (:metric minimize (total-cost)))
