; The truth, for --world: the magazine is in a room behind the east one.
; Try: plan run domain.pddl fetch.pddl --world world.pddl
(define (problem building)
  (:domain explorer)
  (:objects room-west room-east room-back - room)
  (:init
    (at hall) (stands visitor desk) (in desk study) (in door study) (in hall passage)
    (linked desk door) (linked door hall) (linked hall west) (linked hall east)
    (frontier west) (frontier east) (opens east back)
    (= (category passage) corridor) (= (category study) office) (= (category room-west) office)
    (= (category room-east) corridor) (= (category room-back) meeting-room)
    (contains room-back magazine)))
