; The cup is on the far table, and two posts block the door.
(define (problem fetch)
  (:domain mobile)
  (:plugin bullet :scene "scene.yaml")
  (:objects rover - robot cup post1 post2 - body
    near-table far-table doorway corner - region home gate beyond - dock)
  (:init (empty rover) (at rover home) (in cup far-table) (in post1 doorway) (in post2 doorway)
    (serves home near-table) (serves beyond far-table) (serves gate doorway) (serves gate corner))
  (:goal (in cup near-table)))
