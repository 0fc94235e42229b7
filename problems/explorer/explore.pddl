; Leave no frontier. The east one may open on another.
(define (problem explore)
  (:domain explorer)
  (:objects
    desk door hall west east back - place study passage - room
    office corridor meeting-room - category magazine - item visitor - person)
  (:init
    (at hall) (stands visitor desk) (in desk study) (in door study) (in hall passage)
    (linked desk door) (linked door hall) (linked hall west) (linked hall east)
    (frontier west) (frontier east) (probabilistic 0.4 (opens east back))
    (= (category passage) corridor)
    (probabilistic
      0.61 (= (category study) office)
      0.09 (= (category study) meeting-room)
      0.3 (= (category study) corridor))
    (= (share office) 0.45) (= (share meeting-room) 0.4) (= (share corridor) 0.15)
    (= (usually magazine office) 0.1) (= (usually magazine meeting-room) 0.8))
  (:goal (forall (?p - place) (not (frontier ?p))))
  (:metric minimize (total-cost)))
