; The red cup must surely stand on the left. The blue one is in no one's way, and is never looked at.
; Try: plan run domain.pddl problem.pddl --environment bullet.perception
(define (problem red-to-the-left)
  (:domain cups)
  (:plugin bullet :scene "scene.yaml" :grasps 8 :placements 12
    :doubt (("red" 0.02 0.5) ("blue" 0.02 0.5)) :unseen (0.44 -0.48 0.15 0.76 0.48 0.31))
  (:objects panda - robot red blue - body left - region front above - camera)
  (:init (empty panda) (loose red) (loose blue))
  (:goal (surely-inside red left)))
