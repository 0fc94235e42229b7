; With five trailers: to all eight regions in any order, and after that to park in h.
(define (problem eight-regions)
  (:domain trailers)
  (:plugin ltl-motion :bounds (-30 -25 30 25) :trailers 5)
  (:objects a b c d e f g h w1 w2 w3 w4 shed pile - area
    survey park - mission start - state)
  (:values
    (start (-22 -19 0.6))
    (a (-26 15 -22 19)) (b (-5 17 -1 21)) (c (14 17 18 21)) (d (23 7 27 11)) (e (14 -6 18 -2))
    (f (22 -21 26 -17)) (g (-3 -20 1 -16)) (h (-6 -7 -2 -3))
    (w1 (-12 -25 -11 -6)) (w2 (-12 0 -11 14)) (w3 (8 -14 9 25)) (w4 (9 2 22 3))
    (shed ((-25 -4) (-19 -6) (-17 1) (-23 3))) (pile ((-4 4) (3 2) (1 11)))
    (survey "(forall (?r - region) (eventually (in ?r)))")
    (park "(eventually (always (in h)))"))
  (:init (at start) (= (total-cost) 0) (mission survey) (mission park)
    (region a) (region b) (region c) (region d) (region e) (region f) (region g) (region h)
    (obstacle w1) (obstacle w2) (obstacle w3) (obstacle w4) (obstacle shed) (obstacle pile))
  (:temporal-goal (and (until (not (done park)) (done survey)) (eventually (done park))))
  (:metric minimize (total-cost)))
