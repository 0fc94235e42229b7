; The truth, for --world.
(define (problem basket)
  (:domain cereal)
  (:init (at hall) (door hall here) (door here hall)
    (= (category here) kitchen) (cereal-in here) (basket-in here) (hidden-in-basket here)))
