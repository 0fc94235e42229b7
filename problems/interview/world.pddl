; The air conditioning starts, which does not matter. The patient leaves 5 s into the third
; question, and twice gives no answer to the seventh.
; Try: plan run domain.pddl problem.pddl --world world.pddl
(define (problem restless)
  (:domain interview)
  (:script
    (:happen :at 40 :effect (humming))
    (:happen :during (ask q3) :delay 5 :effect (absent))
    (:happen :after (listen q7) :times 2 :effect (and (not (answered q7)) (silent q7)))))
