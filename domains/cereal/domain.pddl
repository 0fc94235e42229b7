; A robot looks for cereal and fails. 'plan explain' says why: it is likeliest hidden in a basket.
; After Göbelbecker (2012).
(define (domain cereal)
  (:requirements :adl)
  (:types room category)
  (:constants kitchen living-room - category)
  (:predicates (at ?r - room) (door ?from ?to - room) (searched ?r - room) (found))
  (:functions (share ?r - room ?c - category) (usually ?c - category) (battery-risk))

  (:belief (category ?r - room) - category)
  (:belief (cereal-in ?r - room))
  (:belief (basket-in ?r - room))
  (:belief (hidden-in-basket ?r - room))
  (:belief (flat-battery))
  (:assume kind-of-room
    :parameters (?r - room ?c - category) :probability (share ?r ?c) :effect (= (category ?r) ?c))
  (:assume cereal-is-kept
    :parameters (?r - room ?c - category)
    :given (= (category ?r) ?c) :probability (usually ?c) :effect (cereal-in ?r))
  (:assume kitchens-have-baskets
    :parameters (?r - room) :given (= (category ?r) kitchen) :probability 0.6 :effect (basket-in ?r))
  (:assume baskets-hide-things
    :parameters (?r - room)
    :given (and (cereal-in ?r) (basket-in ?r)) :probability 0.5 :effect (hidden-in-basket ?r))
  (:assume batteries-run-out :probability (battery-risk) :effect (flat-battery))

  (:action move
    :parameters (?from ?to - room)
    :precondition (and (at ?from) (door ?from ?to) (not (flat-battery)))
    :effect (and (not (at ?from)) (at ?to)))
  (:action search
    :parameters (?r - room)
    :precondition (and (at ?r) (not (searched ?r)))
    :effect (and (searched ?r)
      (when (and (not (flat-battery)) (cereal-in ?r) (not (hidden-in-basket ?r))) (found)))))
