; The cup must get a label, which only a salesperson can give it. Only one arm lifts the printer.
(define (problem deliveries)
  (:domain office)
  (:objects magnet gripper - robot
            erin mia sam - person
            book cup printer - item
            office library shop pantry - room)
  (:init
    (in magnet office) (free magnet) (electromagnetic magnet)
    (in gripper library) (free gripper) (pneumatic gripper)
    (in erin shop) (engineer erin)
    (in mia office) (manager mia)
    (in sam pantry) (salesperson sam)
    (in book library) (damaged book) (red book)
    (in cup pantry) (brittle cup) (round cup)
    (in printer office) (heavy printer)
    (workshop shop) (kitchen pantry))
  (:goal (and (labelled cup) (labelled book) (has erin book) (has mia printer))))
