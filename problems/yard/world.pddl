; A van that the problem does not know of is parked in the lane between the shed and the barn.
(define (problem parked-van)
  (:plugin ugv
    :slopes (((10 0 20 26) 10 0) ((42 0 52 26) 10 3.1416))
    :traffic (("tractor" 1 1.2 ((16 25) (16 -15)))
              ("walker" 0.3 1 ((8 21.4) (34 17.8)))
              ("van" 1.3 0 ((31 4.75))))
    :picture "drive.png"))
