; A Panda arm moves one body while an obstacle crosses its path.
(define (domain crossing)
  (:requirements :adl :derived-predicates :streams)
  (:types body region pose grasp conf path)
  (:predicates
    (at-pose ?b - body ?p - pose) (at-conf ?q - conf) (holding ?b - body ?g - grasp) (hand-empty)
    (in ?b - body ?r - region)
    ; What the streams certify.
    (pose-of ?b - body ?p - pose) (rests-in ?b - body ?p - pose ?r - region)
    (grasp-of ?b - body ?g - grasp) (conf-for ?q - conf ?b - body ?g - grasp)
    (reaches ?b - body ?p - pose ?g - grasp ?q - conf ?t - path)
    (motion ?from - conf ?t - path ?to - conf)
    (carries ?b - body ?g - grasp ?from - conf ?t - path ?to - conf)
    (misses ?t - path ?b - body ?p - pose))

  (:stream placement :plugin bullet.placements
    :inputs (?b - body ?r - region)
    :outputs (?p - pose) :certified (and (pose-of ?b ?p) (rests-in ?b ?p ?r)))
  (:stream grasp :plugin bullet.top-grasps
    :inputs (?b - body) :outputs (?g - grasp) :certified (grasp-of ?b ?g))
  (:stream approach :plugin bullet.inverse-kinematics
    :inputs (?b - body ?p - pose ?g - grasp) :domain (and (pose-of ?b ?p) (grasp-of ?b ?g))
    :outputs (?q - conf ?t - path) :certified (and (reaches ?b ?p ?g ?q ?t) (conf-for ?q ?b ?g)))
  (:stream optimise-motion :plugin itomp.free-motion
    :inputs (?from ?to - conf) :outputs (?t - path) :certified (motion ?from ?t ?to))
  (:stream optimise-carrying :plugin itomp.holding-motion
    :inputs (?from ?to - conf ?b - body ?g - grasp)
    :domain (and (conf-for ?from ?b ?g) (conf-for ?to ?b ?g))
    :outputs (?t - path) :certified (carries ?b ?g ?from ?t ?to))
  (:stream test-motion :plugin bullet.arm-clear
    :inputs (?t - path ?b - body ?p - pose) :domain (pose-of ?b ?p) :certified (misses ?t ?b ?p))

  (:derived (in ?b - body ?r - region)
    (exists (?p - pose) (and (at-pose ?b ?p) (rests-in ?b ?p ?r))))

  ; No step looks for a second movable body. The example 'panda' has the tests for that.
  (:action move
    :parameters (?from - conf ?t - path ?to - conf)
    :precondition (and (hand-empty) (at-conf ?from) (motion ?from ?t ?to)
      (forall (?b - body ?p - pose) (imply (at-pose ?b ?p) (misses ?t ?b ?p))))
    :effect (and (at-conf ?to) (not (at-conf ?from))))
  (:action carry
    :parameters (?b - body ?g - grasp ?from - conf ?t - path ?to - conf)
    :precondition (and (holding ?b ?g) (at-conf ?from) (carries ?b ?g ?from ?t ?to))
    :effect (and (at-conf ?to) (not (at-conf ?from))))
  (:action pick
    :parameters (?b - body ?p - pose ?g - grasp ?q - conf ?t - path)
    :precondition (and (hand-empty) (at-pose ?b ?p) (at-conf ?q) (reaches ?b ?p ?g ?q ?t))
    :effect (and (holding ?b ?g) (not (at-pose ?b ?p)) (not (hand-empty))))
  (:action place
    :parameters (?b - body ?p - pose ?g - grasp ?q - conf ?t - path)
    :precondition (and (holding ?b ?g) (at-conf ?q) (reaches ?b ?p ?g ?q ?t))
    :effect (and (at-pose ?b ?p) (hand-empty) (not (holding ?b ?g)))))
