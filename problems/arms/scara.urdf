<?xml version="1.0"?>
<!-- Two level links, a lift, and a wrist that turns less than a third of the way round. -->
<robot name="scara">
  <link name="column">
    <inertial><mass value="1"/><inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0 0 0.27"/><geometry><cylinder radius="0.06" length="0.54"/></geometry></collision>
  </link>
  <link name="upper">
    <inertial><mass value="1"/><inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0.16 0 0"/><geometry><box size="0.42 0.09 0.05"/></geometry></collision>
  </link>
  <link name="fore">
    <inertial><mass value="1"/><inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0.13 0 0"/><geometry><box size="0.36 0.08 0.05"/></geometry></collision>
  </link>
  <link name="lift">
    <inertial><mass value="1"/><inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0 0 0.19"/><geometry><cylinder radius="0.012" length="0.38"/></geometry></collision>
  </link>
  <link name="hand">
    <inertial><mass value="1"/><inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0 0 -0.01"/><geometry><box size="0.03 0.1 0.02"/></geometry></collision>
    <collision><origin xyz="0 0.042 -0.05"/><geometry><box size="0.02 0.01 0.06"/></geometry></collision>
    <collision><origin xyz="0 -0.042 -0.05"/><geometry><box size="0.02 0.01 0.06"/></geometry></collision>
  </link>
  <link name="tool">
    <inertial><mass value="1"/><inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/></inertial>
  </link>
  <joint name="shoulder" type="revolute">
    <parent link="column"/><child link="upper"/><origin xyz="0 0 0.57"/>
    <axis xyz="0 0 1"/><limit lower="-2.5" upper="2.5" effort="100" velocity="2"/>
  </joint>
  <joint name="elbow" type="revolute">
    <parent link="upper"/><child link="fore"/><origin xyz="0.34 0 0.06"/>
    <axis xyz="0 0 1"/><limit lower="0.1" upper="2.3" effort="100" velocity="2"/>
  </joint>
  <joint name="lift" type="prismatic">
    <parent link="fore"/><child link="lift"/><origin xyz="0.3 0 -0.12"/>
    <axis xyz="0 0 -1"/><limit lower="0" upper="0.38" effort="100" velocity="2"/>
  </joint>
  <joint name="wrist" type="revolute">
    <parent link="lift"/><child link="hand"/><origin xyz="0 0 0"/>
    <axis xyz="0 0 1"/><limit lower="-0.9" upper="0.9" effort="100" velocity="2"/>
  </joint>
  <joint name="tool" type="fixed">
    <parent link="hand"/><child link="tool"/><origin xyz="0 0 -0.065" rpy="3.14159265 0 0"/>
  </joint>
</robot>
