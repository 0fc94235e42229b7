; A robot that feels only walls crosses a maze, and must say when it has arrived: 'plan policy'.
; After Wray and Zilberstein (2017).
(define (domain maze)
  (:requirements :adl :action-costs)
  (:types cell direction)
  (:predicates (leads ?from - cell ?d - direction ?to - cell))
  (:functions (total-cost))

  (:belief (position) - cell)
  (:action move
    :parameters (?d - direction)
    :effect (and (increase (total-cost) 0.05)
      (forall (?from ?to - cell)
        (when (and (= (position) ?from) (leads ?from ?d ?to))
          (probabilistic 0.9 (assign (position) ?to))))))
  (:sense bump
    :parameters (?d - direction) :after (move ?d)
    :observes (not (exists (?from ?to - cell) (and (leads ?from ?d ?to) (= (position) ?from))))))
