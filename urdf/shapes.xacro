<?xml version="1.0"?>
<!-- Colours and building blocks. Each block is both what is drawn and what collides. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <material name="aluminium"><color rgba="0.80 0.82 0.85 1"/></material>
  <material name="steel"><color rgba="0.52 0.56 0.62 1"/></material>
  <material name="graphite"><color rgba="0.20 0.22 0.25 1"/></material>
  <material name="blue"><color rgba="0.00 0.57 0.86 1"/></material>
  <material name="amber"><color rgba="1.00 0.65 0.10 1"/></material>

  <xacro:macro name="solid" params="at rpy colour *shape">
    <visual>
      <origin xyz="${at[0]} ${at[1]} ${at[2]}" rpy="${rpy}"/>
      <geometry><xacro:insert_block name="shape"/></geometry>
      <material name="${colour}"/>
    </visual>
    <collision>
      <origin xyz="${at[0]} ${at[1]} ${at[2]}" rpy="${rpy}"/>
      <geometry><xacro:insert_block name="shape"/></geometry>
    </collision>
  </xacro:macro>

  <xacro:macro name="block" params="at size colour">
    <xacro:solid at="${at}" rpy="0 0 0" colour="${colour}">
      <box size="${size[0]} ${size[1]} ${size[2]}"/>
    </xacro:solid>
  </xacro:macro>

  <xacro:macro name="drum" params="at along radius length colour">
    <xacro:solid at="${at}" colour="${colour}"
                 rpy="${pi / 2 if along == 'y' else 0} ${pi / 2 if along == 'x' else 0} 0">
      <cylinder radius="${radius}" length="${length}"/>
    </xacro:solid>
  </xacro:macro>

  <xacro:macro name="box_inertia" params="mass at size">
    <inertial>
      <origin xyz="${at[0]} ${at[1]} ${at[2]}" rpy="0 0 0"/>
      <mass value="${mass}"/>
      <inertia ixx="${mass * (size[1]**2 + size[2]**2) / 12}" ixy="0" ixz="0"
               iyy="${mass * (size[0]**2 + size[2]**2) / 12}" iyz="0"
               izz="${mass * (size[0]**2 + size[1]**2) / 12}"/>
    </inertial>
  </xacro:macro>
</robot>
