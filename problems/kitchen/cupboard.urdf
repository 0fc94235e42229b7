<?xml version="1.0"?>
<!-- A cupboard whose door faces along x. The origin is under the middle of its front. -->
<robot name="cupboard">
  <link name="carcass">
    <inertial><mass value="0.5"/><inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="-0.1 0 0.04"/><geometry><box size="0.2 0.32 0.08"/></geometry></collision>
    <collision><origin xyz="-0.1 0 0.345"/><geometry><box size="0.2 0.32 0.01"/></geometry></collision>
    <collision><origin xyz="-0.1 0.155 0.21"/><geometry><box size="0.2 0.01 0.26"/></geometry></collision>
    <collision><origin xyz="-0.1 -0.155 0.21"/><geometry><box size="0.2 0.01 0.26"/></geometry></collision>
    <collision><origin xyz="-0.195 0 0.21"/><geometry><box size="0.01 0.3 0.26"/></geometry></collision>
  </link>
  <link name="door">
    <inertial><mass value="0.5"/><inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0 -0.155 0"/><geometry><box size="0.012 0.31 0.27"/></geometry></collision>
  </link>
  <link name="handle">
    <inertial><mass value="0.5"/><inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0.045 0 0"/><geometry><box size="0.014 0.014 0.14"/></geometry></collision>
    <collision><origin xyz="0.02 0 0.06"/><geometry><box size="0.04 0.01 0.01"/></geometry></collision>
    <collision><origin xyz="0.02 0 -0.06"/><geometry><box size="0.04 0.01 0.01"/></geometry></collision>
  </link>
  <joint name="door" type="revolute">
    <parent link="carcass"/><child link="door"/><origin xyz="0.01 0.155 0.215"/>
    <axis xyz="0 0 1"/><limit lower="0" upper="1.7" effort="50" velocity="1"/>
  </joint>
  <joint name="handle" type="fixed">
    <parent link="door"/><child link="handle"/><origin xyz="0.006 -0.26 0"/>
  </joint>
</robot>
