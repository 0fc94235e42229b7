; A vehicle fills tanks that serve clients, on a bench that a PLC controls.
; After da Silva Fonseca et al. (2012). Levels are tenths of a full tank.
(define (domain tanks)
  (:requirements :typing :numeric-fluents :equality :negative-preconditions)
  (:types station vehicle client batch - object supplier tank - station)
  (:predicates (at ?v - vehicle ?s - station) (serves ?t - tank ?c - client))
  (:functions (level ?x - (either vehicle tank)) (delivered ?c - client) (demand ?c - client)
              (size ?b - batch))

  (:action move
    :parameters (?v - vehicle ?from ?to - station)
    :precondition (and (at ?v ?from) (not (= ?from ?to)))
    :effect (and (not (at ?v ?from)) (at ?v ?to)))

  (:action load
    :parameters (?v - vehicle ?s - supplier ?b - batch)
    :precondition (and (at ?v ?s) (<= (+ (level ?v) (size ?b)) 10))
    :effect (increase (level ?v) (size ?b)))

  ; No pump may draw a level below 2.
  (:action unload
    :parameters (?v - vehicle ?t - tank ?b - batch)
    :precondition (and (at ?v ?t) (>= (- (level ?v) (size ?b)) 2)
                       (<= (+ (level ?t) (size ?b)) 10))
    :effect (and (decrease (level ?v) (size ?b)) (increase (level ?t) (size ?b))))

  (:action serve
    :parameters (?t - tank ?c - client ?b - batch)
    :precondition (and (serves ?t ?c) (>= (- (level ?t) (size ?b)) 2)
                       (<= (+ (delivered ?c) (size ?b)) (demand ?c)))
    :effect (and (decrease (level ?t) (size ?b)) (increase (delivered ?c) (size ?b)))))
