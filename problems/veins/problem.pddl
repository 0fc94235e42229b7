; Three veins were marked in an earlier image. There is time for three of today's five.
; Both images are synthetic.
(define (problem outcrop)
  (:domain veins)
  (:plugin targets :marked (("earlier.png" (37 28 63 33) (138 69 143 92) (60 93 80 98)))
    :count 5 :separation 30)
  (:objects today - image stowed - aim)
  (:values (today "today.png") (stowed (100 0)))
  (:init (aimed-at stowed) (= (time) 0) (= (deadline) 70))
  (:campaign veins :for (?t - target) :where (found-in ?t today) :goal (sampled ?t)
    :weight (likelihood ?t) :utility (10 8 6 4))
  (:metric minimize (time)))
