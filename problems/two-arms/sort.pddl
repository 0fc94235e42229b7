; Red and blue blocks are mixed in the middle of the table, and each arm fills its own tray.
(define (problem sort)
  (:domain two-arms)
  (:plugin bullet :scene "sort.yaml")
  (:objects left right - robot reds blues - region
    red1 red2 red3 red4 blue1 blue2 blue3 blue4 - body)
  (:init (empty left) (empty right) (serves left reds) (serves right blues)
    (loose red1) (loose red2) (loose red3) (loose red4)
    (loose blue1) (loose blue2) (loose blue3) (loose blue4))
  (:goal (and (in red1 reds) (in red2 reds) (in red3 reds) (in red4 reds)
    (in blue1 blues) (in blue2 blues) (in blue3 blues) (in blue4 blues))))
