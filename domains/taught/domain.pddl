; Learned from demonstrations by 'plan learn actions', which will overwrite any edit.
(define (domain taught)
  (:requirements :adl :streams)
  (:types skill motion thing - object body - thing block spot - body)
  (:constants gripper - thing grasp open reach release set-down stack unstack - skill)
  (:predicates (clear ?a - body) (performs ?m - motion ?s - skill ?target - thing))
  (:functions (pose ?t - thing) - value (opening ?t - thing) - value)

  (:cluster-test (around ?a - block)
    :feature (offset-of gripper ?a) :center (0.0011 0.0004 0.0008) :radius 0.0344)
  (:cluster-test (aligned ?a - block)
    :feature (rotation-of gripper ?a) :center (0.002 -0.0003 3.1414) :radius 0.15)
  (:cluster-test (hand-open)
    :feature (opening gripper) :center 0.0806 :radius 0.0179)
  (:cluster-test (hand-full)
    :feature (opening gripper) :center 0.0448 :radius 0.0179)
  (:cluster-test (hand-shut)
    :feature (opening gripper) :center 0 :radius 0.02)
  (:cluster-test (gripper-offset-after-release ?a - block)
    :feature (offset-of gripper ?a) :center (0.0017 -0.0038 0.1438) :radius 0.0379)
  (:cluster-test (at ?a - block ?b - spot)
    :feature (offset-of ?a ?b) :center (-0.0043 -0.0016 0.0243) :radius 0.0343)
  (:cluster-test (rotation-after-set-down ?a - block ?b - spot)
    :feature (rotation-of ?a ?b) :center (-0.0155 0 0) :radius 0.15)
  (:cluster-test (on ?a - block ?b - block)
    :feature (offset-of ?a ?b) :center (-0.0003 -0.002 0.0433) :radius 0.0378)
  (:cluster-test (rotation-after-stack ?a - block ?b - block)
    :feature (rotation-of ?a ?b) :center (0.0145 0 0) :radius 0.15)
  (:cluster-test (offset-after-unstack ?a - block ?b - block)
    :feature (offset-of ?a ?b) :center (-0.0013 -0.0012 0.1406) :radius 0.0324)

  (:primitives "primitives.json")
  (:stream motions :inputs (?s - skill ?target - thing) :outputs (?m - motion)
    :certified (performs ?m ?s ?target) :plugin demonstrations.motions)

  (:action grasp :parameters (?block - block ?motion - motion)
    :precondition (and (around ?block) (aligned ?block) (hand-open) (clear ?block)
      (performs ?motion grasp gripper))
    :effect (and (hand-full) (not (hand-open))))

  (:action open :parameters (?motion - motion)
    :precondition (and (performs ?motion open gripper)
      (not (hand-full))) ; manual rule
    :effect (and (hand-open) (not (hand-shut))))

  (:action reach :parameters (?block - block ?motion - motion)
    :precondition (and (hand-open) (clear ?block) (performs ?motion reach ?block)
      (within-reach ?block)) ; manual rule
    :effect (and (around ?block) (aligned ?block) (forall (?other - block) (and
      (not (around ?other)) (not (aligned ?other)) (not (gripper-offset-after-release ?other))))))

  (:action release :parameters (?block - block ?motion - motion)
    :precondition (and (around ?block) (hand-full) (clear ?block)
      (performs ?motion release ?block)
      (or (exists (?below - block) (on ?block ?below)) (exists (?s - spot) (at ?block ?s)))) ; manual rule
    :effect (and (gripper-offset-after-release ?block) (hand-open) (not (hand-full))
      (forall (?other - block) (and (not (around ?other))
      (not (gripper-offset-after-release ?other))))))

  (:action set-down :parameters (?block - block ?spot - spot ?motion - motion)
    :precondition (and (around ?block) (aligned ?block) (hand-full) (clear ?block) (clear ?spot)
      (performs ?motion set-down ?spot))
    :effect (and (around ?block) (at ?block ?spot) (aligned ?block)
      (rotation-after-set-down ?block ?spot) (not (clear ?spot)) (forall (?other - block) (and
      (not (around ?other)) (not (aligned ?other)) (not (gripper-offset-after-release ?other))
      (not (on ?block ?other)) (not (on ?other ?block))
      (not (rotation-after-stack ?block ?other)) (not (rotation-after-stack ?other ?block))
      (not (offset-after-unstack ?block ?other)) (not (offset-after-unstack ?other ?block))))
      (forall (?other - spot) (and (not (at ?block ?other))
      (not (rotation-after-set-down ?block ?other))))))

  (:action stack :parameters (?block1 - block ?block2 - block ?motion - motion)
    :precondition (and (around ?block1) (hand-full) (clear ?block1) (clear ?block2)
      (not (= ?block1 ?block2)) (performs ?motion stack ?block2))
    :effect (and (around ?block1) (on ?block1 ?block2) (aligned ?block1)
      (rotation-after-stack ?block1 ?block2) (not (clear ?block2)) (forall (?other - block) (and
      (not (around ?other)) (not (aligned ?other)) (not (gripper-offset-after-release ?other))
      (not (on ?block1 ?other)) (not (on ?other ?block1))
      (not (rotation-after-stack ?block1 ?other)) (not (rotation-after-stack ?other ?block1))
      (not (offset-after-unstack ?block1 ?other)) (not (offset-after-unstack ?other ?block1))))
      (forall (?other - spot) (and (not (at ?block1 ?other))
      (not (rotation-after-set-down ?block1 ?other))))))

  (:action unstack :parameters (?block1 - block ?block2 - block ?motion - motion)
    :precondition (and (around ?block1) (on ?block1 ?block2) (aligned ?block1) (hand-full)
      (clear ?block1) (not (clear ?block2)) (not (= ?block1 ?block2))
      (performs ?motion unstack ?block1))
    :effect (and (around ?block1) (offset-after-unstack ?block1 ?block2) (clear ?block2)
      (forall (?other - block) (and (not (around ?other))
      (not (gripper-offset-after-release ?other)) (not (on ?block1 ?other))
      (not (on ?other ?block1)) (not (offset-after-unstack ?block1 ?other))
      (not (offset-after-unstack ?other ?block1)))) (forall (?other - spot) (and
      (not (at ?block1 ?other))))))

  (:cluster-test (within-reach ?b - block) :feature (position-of ?b) :center (0 0 0.1) :radius 0.75) ; manual rule
)
