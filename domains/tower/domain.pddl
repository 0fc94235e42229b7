; With streams, an arm stacks bodies and turns them over.
(define (domain tower)
  (:requirements :adl :derived-predicates :streams)
  (:types body region pose grasp conf path)
  (:predicates
    (at-pose ?b - body ?p - pose) (at-conf ?q - conf) (holding ?b - body ?g - grasp) (hand-empty)
    (in ?b - body ?r - region) (on ?b ?below - body) (is-borne ?b - body ?p - pose)
    (goes-on ?b ?below - body)
    ; What the streams certify.
    (pose-of ?b - body ?p - pose) (rests-in ?b - body ?p - pose ?r - region)
    (stands-on ?b - body ?p - pose ?below - body ?there - pose) (is-free-standing ?p - pose)
    (grasp-of ?b - body ?g - grasp) (conf-for ?q - conf ?b - body ?g - grasp)
    (reaches ?b - body ?p - pose ?g - grasp ?q - conf ?t - path)
    (free-motion ?from - conf ?t - path ?to - conf)
    (holding-motion ?from - conf ?t - path ?to - conf ?b - body ?g - grasp)
    (poses-clear ?b - body ?p - pose ?other - body ?there - pose)
    (arm-clear ?t - path ?other - body ?there - pose)
    (load-clear ?t - path ?b - body ?g - grasp ?other - body ?there - pose))

  (:stream sample-placement
    :inputs (?b - body ?r - region)
    :outputs (?p - pose)
    :certified (and (pose-of ?b ?p) (rests-in ?b ?p ?r) (is-free-standing ?p))
    :plugin bullet.placements)
  (:stream sample-stacking
    :inputs (?b ?below - body ?there - pose)
    :domain (and (goes-on ?b ?below) (pose-of ?below ?there))
    :outputs (?p - pose)
    :certified (and (pose-of ?b ?p) (stands-on ?b ?p ?below ?there))
    :plugin bullet.placements)
  (:stream sample-grasp
    :inputs (?b - body) :outputs (?g - grasp) :certified (grasp-of ?b ?g)
    :plugin bullet.any-grasps)
  (:stream inverse-kinematics
    :inputs (?b - body ?p - pose ?g - grasp)
    :domain (and (pose-of ?b ?p) (grasp-of ?b ?g))
    :outputs (?q - conf ?t - path)
    :certified (and (reaches ?b ?p ?g ?q ?t) (conf-for ?q ?b ?g))
    :plugin bullet.inverse-kinematics)
  (:stream plan-free-motion
    :inputs (?from ?to - conf)
    :outputs (?t - path)
    :certified (free-motion ?from ?t ?to)
    :plugin bullet.free-motion)
  (:stream plan-holding-motion
    :inputs (?from ?to - conf ?b - body ?g - grasp)
    :domain (and (conf-for ?from ?b ?g) (conf-for ?to ?b ?g))
    :outputs (?t - path)
    :certified (holding-motion ?from ?t ?to ?b ?g)
    :plugin bullet.holding-motion)
  (:stream test-poses
    :inputs (?b - body ?p - pose ?other - body ?there - pose)
    :domain (and (pose-of ?b ?p) (pose-of ?other ?there))
    :certified (poses-clear ?b ?p ?other ?there)
    :plugin bullet.poses-clear)
  (:stream test-arm
    :inputs (?t - path ?other - body ?there - pose)
    :domain (pose-of ?other ?there)
    :certified (arm-clear ?t ?other ?there)
    :plugin bullet.arm-clear)
  (:stream test-load
    :inputs (?t - path ?b - body ?g - grasp ?other - body ?there - pose)
    :domain (and (grasp-of ?b ?g) (pose-of ?other ?there))
    :certified (load-clear ?t ?b ?g ?other ?there)
    :plugin bullet.load-clear)

  (:derived (in ?b - body ?r - region)
    (exists (?p - pose) (and (at-pose ?b ?p) (rests-in ?b ?p ?r))))
  (:derived (on ?b ?below - body)
    (exists (?p ?there - pose)
      (and (at-pose ?b ?p) (at-pose ?below ?there) (stands-on ?b ?p ?below ?there))))
  ; A pose on another body serves only while that body is there.
  (:derived (is-borne ?b - body ?p - pose)
    (or (is-free-standing ?p)
      (exists (?below - body ?there - pose)
        (and (stands-on ?b ?p ?below ?there) (at-pose ?below ?there)))))

  (:action move
    :parameters (?from - conf ?t - path ?to - conf)
    :precondition (and (hand-empty) (at-conf ?from) (free-motion ?from ?t ?to)
      (forall (?other - body ?there - pose)
        (imply (at-pose ?other ?there) (arm-clear ?t ?other ?there))))
    :effect (and (not (at-conf ?from)) (at-conf ?to)))
  (:action carry
    :parameters (?b - body ?g - grasp ?from - conf ?t - path ?to - conf)
    :precondition (and (holding ?b ?g) (at-conf ?from) (holding-motion ?from ?t ?to ?b ?g)
      (forall (?other - body ?there - pose)
        (imply (at-pose ?other ?there)
          (and (arm-clear ?t ?other ?there) (load-clear ?t ?b ?g ?other ?there)))))
    :effect (and (not (at-conf ?from)) (at-conf ?to)))
  ; A pick and a place each go along ?t from ?q to the grasp, and back again.
  (:action pick
    :parameters (?b - body ?p - pose ?g - grasp ?q - conf ?t - path)
    :precondition (and (hand-empty) (at-pose ?b ?p) (at-conf ?q) (reaches ?b ?p ?g ?q ?t)
      (forall (?other - body ?there - pose)
        (imply (and (at-pose ?other ?there) (not (= ?other ?b)))
          (and (arm-clear ?t ?other ?there) (load-clear ?t ?b ?g ?other ?there)))))
    :effect (and (holding ?b ?g) (not (at-pose ?b ?p)) (not (hand-empty))))
  (:action place
    :parameters (?b - body ?p - pose ?g - grasp ?q - conf ?t - path)
    :precondition (and (holding ?b ?g) (at-conf ?q) (reaches ?b ?p ?g ?q ?t) (is-borne ?b ?p)
      (forall (?other - body ?there - pose)
        (imply (at-pose ?other ?there)
          (and (poses-clear ?b ?p ?other ?there)
            (arm-clear ?t ?other ?there) (load-clear ?t ?b ?g ?other ?there)))))
    :effect (and (at-pose ?b ?p) (hand-empty) (not (holding ?b ?g)))))
