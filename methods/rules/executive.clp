; The facts and the rules that every run starts with. Their salience is below the default, so a
; user's rule sees each change first. A user's rule of the same name replaces one of these.

(deftemplate task
  (slot id (type INTEGER))
  (slot robot (type SYMBOL))
  (slot state (type SYMBOL) (allowed-symbols running done failed aborted)))

(deftemplate step
  (slot id (type INTEGER))
  (slot task (type INTEGER))
  (slot robot (type SYMBOL))
  (slot action (type SYMBOL))
  (multislot args)
  (multislot after (type INTEGER))
  (slot state (type SYMBOL)
    (allowed-symbols pending held ready running done failed skipped cancelled))
  (slot attempts (type INTEGER))
  (slot started (type NUMBER))
  (slot ended (type NUMBER))
  (slot reason (type STRING)))

(deftemplate holds (multislot fact))

(deftemplate value (multislot term) (slot is (type NUMBER)))

(defrule fail-task
  (declare (salience -100))
  (step (task ?id) (state failed))
  ?task <- (task (id ?id) (state running))
  =>
  (modify ?task (state failed)))

(defrule cancel-step
  (declare (salience -100))
  (task (id ?id) (robot ?robot) (state ?state&failed|aborted))
  ?step <- (step (task ?id) (state pending|held|ready|running))
  =>
  (modify ?step (state cancelled) (reason (str-cat "the task of " ?robot " is " ?state))))

(defrule fail-waiting-step
  (declare (salience -110))
  (task (id ?other) (robot ?robot) (state failed|aborted))
  (step (id ?needed) (task ?other) (state failed|cancelled))
  ?step <- (step (id ?id) (task ?own) (state pending) (after $? ?needed $?))
  (not (step (id ?before&:(< ?before ?id)) (task ?own) (state ~done&~skipped&~cancelled)))
  =>
  (modify ?step (state failed) (reason (str-cat "it waits for a step that " ?robot " gave up"))))

(defrule start-step
  (declare (salience -120))
  (not (replan $?))
  (task (id ?own) (state running))
  ?step <- (step (id ?id) (task ?own) (state pending) (after $?after))
  (not (step (id ?before&:(< ?before ?id)) (task ?own) (state ~done&~skipped&~cancelled)))
  (not (step (task ?own) (state ready|running)))
  (not (step (id ?needed&:(member$ ?needed ?after)) (state ~done&~skipped)))
  =>
  (modify ?step (state ready)))

(defrule finish-task
  (declare (salience -120))
  ?task <- (task (id ?id) (state running))
  (not (step (task ?id) (state ~done&~skipped&~cancelled)))
  =>
  (modify ?task (state done)))
