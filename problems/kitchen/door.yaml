# The can must go behind the cupboard's door.
format: 1
robot:
  urdf: franka_panda/panda.urdf
  tool: panda_grasptarget
  start: [0, -0.5, 0, -2.0, 0, 1.6, 0.785]
bodies:
  floor: {box: [1.5, 1.7, 0.04], position: [0.2, 0, -0.021]}
  counter: {box: [0.6, 1.4, 0.08], position: [0.57, 0, 0.04]}
  cupboard:
    urdf: cupboard.urdf
    position: [0.6, 0.34, 0.08]
    yaw: -2.4
    color: [0.45, 0.55, 0.62]
    joints:
      door: {color: [0.62, 0.72, 0.78]}
  can: {cylinder: [0.025, 0.16], position: [0.55, -0.25, 0.16], movable: true}
regions:
  inside: {body: cupboard, center: [0.66, 0.395], size: [0.14, 0.26], height: 0.16}
