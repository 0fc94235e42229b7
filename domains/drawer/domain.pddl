; With streams, an arm works in and around one drawer.
; The last input of most streams is ?s, the setting of the drawer's joint. Motions avoid the drawer
; there, and poses in it move with it.
(define (domain drawer)
  (:requirements :adl :derived-predicates :streams)
  (:types thing region pose grasp conf path pull - object body part - thing setting - pose)
  (:constants drawer - part)
  (:predicates
    (at-pose ?x - thing ?p - pose) (at-conf ?q - conf) (holding ?b - body ?g - grasp) (hand-empty)
    (in ?b - body ?r - region)
    ; What the streams certify.
    (pose-of ?x - thing ?p - pose) (rests-in ?b - body ?p - pose ?r - region)
    (grasp-of ?b - body ?g - grasp) (conf-for ?q - conf ?b - body ?g - grasp)
    (reaches ?b - body ?p - pose ?g - grasp ?s - setting ?q - conf ?t - path)
    (free-motion ?from - conf ?t - path ?to - conf ?s - setting)
    (holding-motion ?from - conf ?t - path ?to - conf ?b - body ?g - grasp ?s - setting)
    (slides ?d - part ?s ?next - setting ?from - conf ?t - pull ?to - conf)
    (pull-of ?t - pull ?d - part ?s ?next - setting)
    (poses-clear ?b - body ?p - pose ?other - thing ?there - pose ?s - setting)
    (arm-clear ?t - path ?other - thing ?there - pose ?s - setting)
    (load-clear ?t - path ?b - body ?g - grasp ?other - thing ?there - pose ?s - setting)
    (way-clear ?d - part ?s ?next - setting ?b - body ?p - pose)
    (pull-clear ?t - pull ?d - part ?s ?next - setting ?b - body ?p - pose)
    (contents-clear ?t - pull ?d - part ?s ?next - setting
      ?b - body ?p - pose ?other - body ?there - pose))

  (:stream sample-placement
    :inputs (?b - body ?r - region)
    :outputs (?p - pose)
    :certified (and (pose-of ?b ?p) (rests-in ?b ?p ?r))
    :plugin bullet.placements)
  (:stream sample-opening
    :inputs (?d - part) :outputs (?s - setting) :certified (pose-of ?d ?s)
    :plugin bullet.open-values)
  (:stream sample-grasp
    :inputs (?b - body) :outputs (?g - grasp) :certified (grasp-of ?b ?g)
    :plugin bullet.any-grasps)
  (:stream inverse-kinematics
    :inputs (?b - body ?p - pose ?g - grasp ?s - setting)
    :domain (and (pose-of ?b ?p) (grasp-of ?b ?g))
    :outputs (?q - conf ?t - path)
    :certified (and (reaches ?b ?p ?g ?s ?q ?t) (conf-for ?q ?b ?g))
    :plugin bullet.inverse-kinematics)
  (:stream plan-free-motion
    :inputs (?from ?to - conf ?s - setting)
    :outputs (?t - path)
    :certified (free-motion ?from ?t ?to ?s)
    :plugin bullet.free-motion)
  (:stream plan-holding-motion
    :inputs (?from ?to - conf ?b - body ?g - grasp ?s - setting)
    :domain (and (conf-for ?from ?b ?g) (conf-for ?to ?b ?g))
    :outputs (?t - path)
    :certified (holding-motion ?from ?t ?to ?b ?g ?s)
    :plugin bullet.holding-motion)
  (:stream plan-pull
    :inputs (?d - part ?s ?next - setting)
    :outputs (?from - conf ?t - pull ?to - conf)
    :certified (and (slides ?d ?s ?next ?from ?t ?to) (pull-of ?t ?d ?s ?next))
    :plugin bullet.joint-motion)
  (:stream test-poses
    :inputs (?b - body ?p - pose ?other - thing ?there - pose ?s - setting)
    :domain (and (pose-of ?b ?p) (pose-of ?other ?there))
    :certified (poses-clear ?b ?p ?other ?there ?s)
    :plugin bullet.poses-clear)
  (:stream test-arm
    :inputs (?t - path ?other - thing ?there - pose ?s - setting)
    :domain (pose-of ?other ?there)
    :certified (arm-clear ?t ?other ?there ?s)
    :plugin bullet.arm-clear)
  (:stream test-load
    :inputs (?t - path ?b - body ?g - grasp ?other - thing ?there - pose ?s - setting)
    :domain (and (grasp-of ?b ?g) (pose-of ?other ?there))
    :certified (load-clear ?t ?b ?g ?other ?there ?s)
    :plugin bullet.load-clear)
  ; This test needs no path, so one failure tells the planner that the body must be moved.
  (:stream test-way
    :inputs (?d - part ?s ?next - setting ?b - body ?p - pose)
    :domain (pose-of ?b ?p)
    :certified (way-clear ?d ?s ?next ?b ?p)
    :plugin bullet.way-clear)
  (:stream test-pull
    :inputs (?t - pull ?d - part ?s ?next - setting ?b - body ?p - pose)
    :domain (and (pull-of ?t ?d ?s ?next) (pose-of ?b ?p))
    :certified (pull-clear ?t ?d ?s ?next ?b ?p)
    :plugin bullet.joint-clear)
  (:stream test-contents
    :inputs (?t - pull ?d - part ?s ?next - setting
      ?b - body ?p - pose ?other - body ?there - pose)
    :domain (and (pull-of ?t ?d ?s ?next) (pose-of ?b ?p) (pose-of ?other ?there))
    :certified (contents-clear ?t ?d ?s ?next ?b ?p ?other ?there)
    :plugin bullet.contents-clear)

  (:derived (in ?b - body ?r - region)
    (exists (?p - pose) (and (at-pose ?b ?p) (rests-in ?b ?p ?r))))

  (:action move
    :parameters (?s - setting ?from - conf ?t - path ?to - conf)
    :precondition (and (hand-empty) (at-pose drawer ?s) (at-conf ?from)
      (free-motion ?from ?t ?to ?s)
      (forall (?other - thing ?there - pose)
        (imply (at-pose ?other ?there) (arm-clear ?t ?other ?there ?s))))
    :effect (and (not (at-conf ?from)) (at-conf ?to)))
  (:action carry
    :parameters (?b - body ?g - grasp ?s - setting ?from - conf ?t - path ?to - conf)
    :precondition (and (holding ?b ?g) (at-pose drawer ?s) (at-conf ?from)
      (holding-motion ?from ?t ?to ?b ?g ?s)
      (forall (?other - thing ?there - pose)
        (imply (at-pose ?other ?there)
          (and (arm-clear ?t ?other ?there ?s) (load-clear ?t ?b ?g ?other ?there ?s)))))
    :effect (and (not (at-conf ?from)) (at-conf ?to)))
  ; A pick and a place each go along ?t from ?q to the grasp, and back again.
  (:action pick
    :parameters (?b - body ?p - pose ?g - grasp ?s - setting ?q - conf ?t - path)
    :precondition (and (hand-empty) (at-pose ?b ?p) (at-pose drawer ?s) (at-conf ?q)
      (reaches ?b ?p ?g ?s ?q ?t)
      (forall (?other - thing ?there - pose)
        (imply (and (at-pose ?other ?there) (not (= ?other ?b)))
          (and (arm-clear ?t ?other ?there ?s) (load-clear ?t ?b ?g ?other ?there ?s)))))
    :effect (and (holding ?b ?g) (not (at-pose ?b ?p)) (not (hand-empty))))
  (:action place
    :parameters (?b - body ?p - pose ?g - grasp ?s - setting ?q - conf ?t - path)
    :precondition (and (holding ?b ?g) (at-pose drawer ?s) (at-conf ?q) (reaches ?b ?p ?g ?s ?q ?t)
      (forall (?other - thing ?there - pose)
        (imply (at-pose ?other ?there)
          (and (poses-clear ?b ?p ?other ?there ?s)
            (arm-clear ?t ?other ?there ?s) (load-clear ?t ?b ?g ?other ?there ?s)))))
    :effect (and (at-pose ?b ?p) (hand-empty) (not (holding ?b ?g))))
  ; It opens the drawer or closes it. What lies in the drawer keeps its pose there.
  (:action slide
    :parameters (?d - part ?s ?next - setting ?from - conf ?t - pull ?to - conf)
    :precondition (and (hand-empty) (at-pose ?d ?s) (at-conf ?from)
      (slides ?d ?s ?next ?from ?t ?to)
      (forall (?b - body ?p - pose)
        (imply (at-pose ?b ?p)
          (and (way-clear ?d ?s ?next ?b ?p) (pull-clear ?t ?d ?s ?next ?b ?p)
            (forall (?other - body ?there - pose)
              (imply (at-pose ?other ?there)
                (contents-clear ?t ?d ?s ?next ?b ?p ?other ?there)))))))
    :effect (and (not (at-pose ?d ?s)) (at-pose ?d ?next) (not (at-conf ?from)) (at-conf ?to))))
