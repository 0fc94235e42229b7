; The plank's weight is at one end. On the post it tips, unless the heavy slab lies between them.
(define (problem tower)
  (:domain stack)
  (:plugin bullet :scene "scene.yaml")
  (:objects panda - robot post slab plank - body)
  (:init (empty panda) (top post) (loose slab) (loose plank))
  (:goal (and (stable) (exists (?s - body) (on slab ?s)) (exists (?s - body) (on plank ?s)))))
