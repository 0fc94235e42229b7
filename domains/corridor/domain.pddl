; Sunlight blinds a robot and walkers block it, so its policy changes with the time and the crowd.
; After Zhang and Stone (2017).
(define (domain corridor)
  (:requirements :adl)
  (:types cell period sky)
  (:constants morning noon evening - period clear overcast - sky)
  (:predicates (at ?c - cell) (next ?from ?to - cell) (by-window ?c - cell) (door ?c - cell) (over))

  (:context
    (:variable (time) - period)
    (:variable (weather) - sky)
    (:variable (sunlit ?c - cell))
    (:variable (walker ?c - cell))
    (:variable (blocked ?c - cell))
    (:default usually-clear :effect (= (weather) clear))
    (:default morning-sun
      :parameters (?c - cell) :given (and (by-window ?c) (= (time) morning)) :effect (sunlit ?c))
    (:default clouds-shade
      :parameters (?c - cell)
      :given (and (by-window ?c) (= (weather) overcast)) :effect (not (sunlit ?c)))
    (:default walkers-block
      :parameters (?c - cell) :given (walker ?c) :effect (probabilistic 0.95 (blocked ?c))))

  (:action move
    :parameters (?from ?to - cell)
    :precondition (and (at ?from) (next ?from ?to) (not (over)))
    :effect (and
      (when (and (not (sunlit ?to)) (not (blocked ?to)))
        (probabilistic 0.9 (and (not (at ?from)) (at ?to))))
      (when (sunlit ?to)
        (probabilistic
          0.9 (and (over) (decrease (reward) 100))
          0.1 (and (not (at ?from)) (at ?to))))))
  (:action stop
    :parameters (?c - cell)
    :precondition (and (at ?c) (not (over)))
    :effect (and (over) (when (not (door ?c)) (decrease (reward) 100)))))
