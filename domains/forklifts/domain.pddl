; Forklifts carry pallets between the bays of a hall, and keep out of each other's way.
(define (domain forklifts)
  (:requirements :typing :action-costs :attachments)
  (:types forklift pallet place)
  (:predicates
    (at ?f - forklift ?p - place) (empty ?f - forklift) (carries ?f - forklift ?l - pallet)
    (stored ?l - pallet ?p - place))
  (:functions (total-cost) - number)
  (:attachment (travel ?f - forklift ?from ?to - place) - number :plugin fleet.travel-time)

  (:action drive
    :parameters (?f - forklift ?from ?to - place)
    :precondition (at ?f ?from)
    :effect (and (not (at ?f ?from)) (at ?f ?to) (increase (total-cost) (travel ?f ?from ?to))))
  (:action lift
    :parameters (?f - forklift ?l - pallet ?p - place)
    :precondition (and (at ?f ?p) (empty ?f) (stored ?l ?p))
    :effect (and (carries ?f ?l) (not (empty ?f)) (not (stored ?l ?p)) (increase (total-cost) 4)))
  (:action lower
    :parameters (?f - forklift ?l - pallet ?p - place)
    :precondition (and (at ?f ?p) (carries ?f ?l))
    :effect (and (stored ?l ?p) (empty ?f) (not (carries ?f ?l)) (increase (total-cost) 4))))
