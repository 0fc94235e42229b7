; A robot asks ten questions, and copes with silence, a pause, and a patient who walks away.
; After González, Fernández, García-Olaya and Fuentetaja (2017).
(define (domain interview)
  (:requirements :adl)
  (:types question)
  (:predicates
    (greeted) (introduced) (parted)
    (before ?q ?next - question) (announced ?q - question) (asked ?q - question)
    (answered ?q - question) (closed ?q - question)
    (retried ?q - question) (rephrased ?q - question)
    (absent) (paused) (silent ?q - question) (humming))

  (:execution
    (:internal greeted introduced parted closed retried rephrased)
    (:predicted answered)
    (:unpredictable absent paused silent humming)
    (:trouble (or (paused) (exists (?q - question) (silent ?q))))
    (:throughout greet (not (absent)))
    (:throughout introduce (not (absent)))
    (:throughout announce (not (absent)))
    (:throughout ask (not (absent)))
    (:throughout listen (not (absent)))
    (:corrective call-back await-resume retry rephrase give-up)
    (:restart (announced ?q) (asked ?q) :unless (answered ?q))
    (:phase greeting :actions greet :until (greeted))
    (:phase introduction :actions introduce :until (introduced))
    (:phase questions :actions (announce ask listen thank)
      :until (forall (?q - question) (closed ?q)))
    (:phase farewell :actions part :until (parted))
    (:replan-within 3))

  (:action greet :effect (greeted))
  (:action introduce :effect (introduced))
  (:action announce
    :parameters (?q - question)
    :precondition (and (not (closed ?q))
      (forall (?earlier - question) (imply (before ?earlier ?q) (closed ?earlier))))
    :effect (announced ?q))
  (:action ask :parameters (?q - question) :precondition (announced ?q) :effect (asked ?q))
  (:action listen :parameters (?q - question) :precondition (asked ?q) :effect (answered ?q))
  (:action thank :parameters (?q - question) :precondition (answered ?q) :effect (closed ?q))
  (:action part :effect (parted))

  (:action call-back :precondition (absent) :effect (not (absent)))
  (:action await-resume :precondition (paused) :effect (not (paused)))
  (:action retry
    :parameters (?q - question)
    :precondition (and (silent ?q) (not (retried ?q)))
    :effect (and (retried ?q) (not (silent ?q))))
  (:action rephrase
    :parameters (?q - question)
    :precondition (and (silent ?q) (retried ?q) (not (rephrased ?q)))
    :effect (and (rephrased ?q) (asked ?q) (not (silent ?q))))
  (:action give-up
    :parameters (?q - question)
    :precondition (and (silent ?q) (rephrased ?q))
    :effect (and (closed ?q) (not (silent ?q)))))
