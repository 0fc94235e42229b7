; Ten things. Its first plan has ten steps, and each is refined when its turn comes.
; Try: plan run domain.pddl ten.pddl
(define (problem ten)
  (:domain tidy)
  (:objects
    cup book pen key hat ball fork sock lamp comb - item s1 s2 s3 s4 s5 s6 - shelf crate chest
    - box)
  (:init (at s1) (empty)
    (next crate s1) (next s1 s2) (next s2 s3) (next s3 s4) (next s4 s5) (next s5 s6)
    (next s6 chest) (next s1 crate) (next s2 s1) (next s3 s2) (next s4 s3) (next s5 s4)
    (next s6 s5) (next chest s6)
    (= (usually cup s1) 0.3) (= (usually cup s2) 0.2) (= (usually cup s3) 0.5)
    (= (usually book s2) 0.3) (= (usually book s4) 0.2) (= (usually book s6) 0.5)
    (= (usually pen s3) 0.3) (= (usually pen s4) 0.2) (= (usually pen s5) 0.5)
    (= (usually key s4) 0.3) (= (usually key s6) 0.2) (= (usually key s2) 0.5)
    (= (usually hat s5) 0.3) (= (usually hat s6) 0.2) (= (usually hat s1) 0.5)
    (= (usually ball s6) 0.3) (= (usually ball s2) 0.2) (= (usually ball s4) 0.5)
    (= (usually fork s1) 0.3) (= (usually fork s2) 0.2) (= (usually fork s3) 0.5)
    (= (usually sock s2) 0.3) (= (usually sock s4) 0.2) (= (usually sock s6) 0.5)
    (= (usually lamp s3) 0.3) (= (usually lamp s4) 0.2) (= (usually lamp s5) 0.5)
    (= (usually comb s4) 0.3) (= (usually comb s6) 0.2) (= (usually comb s2) 0.5))
  (:goal (and
    (= (loc cup) crate) (= (loc book) chest) (= (loc pen) crate) (= (loc key) chest)
    (= (loc hat) crate) (= (loc ball) chest) (= (loc fork) crate) (= (loc sock) chest)
    (= (loc lamp) crate) (= (loc comb) chest)))
  (:metric minimize (total-cost)))
