<?xml version="1.0"?>
<!-- A cabinet with one drawer, which opens along x. The origin is under the middle of its front. -->
<robot name="cabinet">
  <link name="carcass">
    <inertial><mass value="0.5"/><inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="-0.15 0 0.04"/><geometry><box size="0.3 0.32 0.08"/></geometry></collision>
    <collision><origin xyz="-0.15 0 0.225"/><geometry><box size="0.3 0.32 0.01"/></geometry></collision>
    <collision><origin xyz="-0.15 0.155 0.15"/><geometry><box size="0.3 0.01 0.14"/></geometry></collision>
    <collision><origin xyz="-0.15 -0.155 0.15"/><geometry><box size="0.3 0.01 0.14"/></geometry></collision>
    <collision><origin xyz="-0.295 0 0.15"/><geometry><box size="0.01 0.3 0.14"/></geometry></collision>
  </link>
  <link name="drawer">
    <inertial><mass value="0.5"/><inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="-0.14 0 0.005"/><geometry><box size="0.28 0.29 0.01"/></geometry></collision>
    <collision><origin xyz="0.007 0 0.07"/><geometry><box size="0.01 0.31 0.14"/></geometry></collision>
    <collision><origin xyz="-0.275 0 0.035"/><geometry><box size="0.01 0.29 0.07"/></geometry></collision>
    <collision><origin xyz="-0.14 0.14 0.035"/><geometry><box size="0.28 0.01 0.07"/></geometry></collision>
    <collision><origin xyz="-0.14 -0.14 0.035"/><geometry><box size="0.28 0.01 0.07"/></geometry></collision>
  </link>
  <link name="handle">
    <inertial><mass value="0.5"/><inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0.045 0 0"/><geometry><box size="0.014 0.14 0.014"/></geometry></collision>
    <collision><origin xyz="0.02 0.06 0"/><geometry><box size="0.04 0.01 0.01"/></geometry></collision>
    <collision><origin xyz="0.02 -0.06 0"/><geometry><box size="0.04 0.01 0.01"/></geometry></collision>
  </link>
  <joint name="drawer" type="prismatic">
    <parent link="carcass"/><child link="drawer"/><origin xyz="0 0 0.083"/>
    <axis xyz="1 0 0"/><limit lower="0" upper="0.25" effort="50" velocity="0.5"/>
  </joint>
  <joint name="handle" type="fixed">
    <parent link="drawer"/><child link="handle"/><origin xyz="0.012 0 0.09"/>
  </joint>
</robot>
