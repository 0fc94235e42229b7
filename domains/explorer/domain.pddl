; A robot explores a building, finds out what kind of room it is in, and finds a magazine.
; After Hanheide et al. (2012).
(define (domain explorer)
  (:requirements :adl :action-costs)
  (:types place room category item person)
  (:predicates
    (at ?p - place) (linked ?p ?q - place) (in ?p - place ?r - room) (frontier ?p - place)
    (beyond ?r - room ?p - place) (engaged ?h - person)
    (stands ?h - person ?p - place) (reported ?i - item) (taken ?i - item))
  (:functions (total-cost) (share ?c - category) (usually ?i - item ?c - category))

  ; What lies behind a frontier is a room of some kind, which may hold things.
  (:virtual ?r - room :for (?p - place) :when (frontier ?p) :facts (beyond ?r ?p))
  (:belief (category ?r - room) - category)
  (:belief (contains ?r - room ?i - item))
  (:belief (opens ?p ?q - place))
  (:assume kind-of-room
    :parameters (?r - room ?c - category) :probability (share ?c) :effect (= (category ?r) ?c))
  (:assume item-in-room
    :parameters (?i - item ?r - room ?c - category)
    :given (= (category ?r) ?c) :probability (usually ?i ?c) :effect (contains ?r ?i))

  (:action move
    :parameters (?from ?to - place)
    :precondition (and (at ?from) (or (linked ?from ?to) (linked ?to ?from)) (not (frontier ?to)))
    :effect (and (not (at ?from)) (at ?to) (forall (?h - person) (not (engaged ?h)))
      (increase (total-cost) 2)))
  (:action explore
    :parameters (?from ?to - place ?r - room)
    :precondition (and (at ?from) (linked ?from ?to) (frontier ?to) (beyond ?r ?to))
    :effect (and (not (at ?from)) (at ?to) (not (frontier ?to)) (in ?to ?r)
      (forall (?h - person) (not (engaged ?h)))
      (forall (?q - place) (when (opens ?to ?q) (and (linked ?to ?q) (frontier ?q))))
      (increase (total-cost) 12)))
  (:action engage
    :parameters (?h - person ?p - place)
    :precondition (and (at ?p) (stands ?h ?p))
    :effect (and (engaged ?h) (increase (total-cost) 1)))
  (:action take
    :parameters (?i - item ?r - room ?p - place)
    :precondition (and (at ?p) (in ?p ?r) (contains ?r ?i))
    :effect (and (taken ?i) (increase (total-cost) 30)))
  (:action report
    :parameters (?i - item ?r - room ?h - person)
    :precondition (and (engaged ?h) (believe (contains ?r ?i)))
    :effect (and (reported ?i) (increase (total-cost) 1)))

  (:sense search
    :parameters (?i - item ?r - room ?p - place)
    :precondition (and (at ?p) (in ?p ?r))
    :observes (contains ?r ?i) :false-positive 0.1 :false-negative 0.2 :cost 5)
  (:sense ask
    :parameters (?h - person ?r - room ?c - category)
    :precondition (and (engaged ?h) (exists (?p - place) (and (at ?p) (in ?p ?r))))
    :observes (= (category ?r) ?c) :false-positive 0.02 :false-negative 0.05 :cost 5))
