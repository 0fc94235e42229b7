; A tiger waits behind one of two doors and a treasure behind the other. Listen, or open one?
; After Kaelbling, Littman and Cassandra (1998).
(define (domain tiger)
  (:requirements :adl :action-costs)
  (:types door)
  (:constants left right - door)
  (:functions (total-cost))

  (:belief (tiger) - door)
  (:sense listen
    :observes (= (tiger) left) :false-positive 0.15 :false-negative 0.15 :cost 1)
  (:action open
    :parameters (?d - door)
    :effect (and
      (when (= (tiger) ?d) (decrease (reward) 100))
      (when (not (= (tiger) ?d)) (increase (reward) 10))
      (probabilistic 0.5 (assign (tiger) left) 0.5 (assign (tiger) right)))))
