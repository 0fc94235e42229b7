; Walk under the shelf, and put the right hand into the bookcase.
(define (problem bookcase)
  (:domain figure)
  (:plugin bullet :scene "scene.yaml")
  ; The clip is synthetic: its arms swing with bent elbows, and its trunk leans and turns.
  (:plugin decomposed :style "march.bvh")
  (:objects home - conf by-the-bookcase - stance book - target)
  (:values (by-the-bookcase (1.15 0 0)) (book ("right_wrist" 1.65 -0.15 1.1)))
  (:init (at-conf home))
  (:goal (touches book)))
