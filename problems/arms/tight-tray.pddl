; Four cups go on a tray that has room for four only in its corners.
(define (problem tight-tray)
  (:domain arms)
  (:plugin bullet :scene "tight-tray.yaml")
  (:objects panda - robot cup1 cup2 cup3 cup4 - body tray - region)
  (:init (empty panda) (loose cup1) (loose cup2) (loose cup3) (loose cup4))
  (:goal (forall (?b - body) (in ?b tray))))
