; Rules for: plan run domain.pddl problem.pddl --executive clips --rules monitor.clp

(defrule try-again
  ?step <- (step (state failed) (attempts 1))
  =>
  (modify ?step (state pending)))

(defrule set-deadline
  (step (action explore) (state running) (started ?started))
  =>
  (assert (wake-at (+ ?started 10))))

(defrule skip-when-late
  (time ?now)
  ?step <- (step (action explore) (state running) (started ?started))
  (test (>= ?now (+ ?started 10)))
  =>
  (modify ?step (state skipped) (reason "it took over 10 s")))

(defrule allocate-what-is-left
  (step (state skipped))
  (not (task (state running)))
  =>
  (assert (replan "a zone was skipped")))
