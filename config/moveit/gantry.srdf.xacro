<?xml version="1.0"?>
<!-- festo_driver/launching/moveit.py gives the arguments; each pose is six values, from robot.yaml. -->
<robot name="festo_gantry" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="prefix" default=""/>

  <group name="manipulator">
    <chain base_link="$(arg prefix)base_link" tip_link="$(arg prefix)tool0"/>
  </group>

  <xacro:macro name="pose" params="name values">
    <group_state name="${name}" group="manipulator">
      <joint name="joint_x" value="${values.split()[0]}"/>
      <joint name="joint_y" value="${values.split()[1]}"/>
      <joint name="joint_z" value="${values.split()[2]}"/>
      <joint name="joint_rotz" value="${values.split()[3]}"/>
      <joint name="joint_roty" value="${values.split()[4]}"/>
      <joint name="joint_rotx" value="${values.split()[5]}"/>
    </group_state>
  </xacro:macro>
  <xacro:pose name="home" values="$(arg home)"/>
  <xacro:pose name="middle" values="$(arg middle)"/>

  <!-- No two of these links can meet within the joint ranges, but some pass within millimetres,
       which would slow Servo down. The scene and attached objects are still checked. -->
  <xacro:macro name="never_meet" params="first others">
    <xacro:if value="${len(others) > 0}">
      <disable_collisions link1="$(arg prefix)${first}" link2="$(arg prefix)${others[0]}"
                          reason="Never"/>
      <xacro:never_meet first="${first}" others="${others[1:]}"/>
    </xacro:if>
  </xacro:macro>
  <xacro:macro name="all_pairs" params="links">
    <xacro:if value="${len(links) > 1}">
      <xacro:never_meet first="${links[0]}" others="${links[1:]}"/>
      <xacro:all_pairs links="${links[1:]}"/>
    </xacro:if>
  </xacro:macro>
  <xacro:all_pairs
    links="${'gantry_frame bridge carriage column wrist_fork wrist_head wrist'.split()}"/>
</robot>
