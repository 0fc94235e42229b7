; The shadow of the blue cup covers the red one, so the arm must look at both.
(define (problem crowded)
  (:domain cups)
  (:plugin bullet :scene "crowded.yaml" :grasps 8 :placements 12
    :doubt (("red" 0.02 0.5) ("blue" 0.03 0.5)) :unseen (0.44 -0.48 0.15 0.76 0.48 0.31))
  (:objects panda - robot red blue - body left - region front above - camera)
  (:init (empty panda) (loose red) (loose blue))
  (:goal (surely-inside red left)))
