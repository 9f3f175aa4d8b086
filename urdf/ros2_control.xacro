<?xml version="1.0"?>
<!-- Stock ros2_control reaches the running driver through two topics. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <!-- No initial values: a controller would take them for the robot's position, and command it. -->
  <xacro:macro name="controlled_joint" params="name">
    <joint name="${name}">
      <command_interface name="position"/>
      <command_interface name="velocity"/>
      <state_interface name="position"/>
      <state_interface name="velocity"/>
    </joint>
  </xacro:macro>

  <ros2_control name="festo_gantry" type="system">
    <hardware>
      <plugin>joint_state_topic_hardware_interface/JointStateTopicSystem</plugin>
      <param name="joint_commands_topic">hardware/joint_commands</param>
      <param name="joint_states_topic">joint_states</param>
      <!-- Publish in every cycle: to the driver, a pause ends the stream. -->
      <param name="trigger_joint_command_threshold">-1</param>
    </hardware>
    <xacro:controlled_joint name="joint_x"/>
    <xacro:controlled_joint name="joint_y"/>
    <xacro:controlled_joint name="joint_z"/>
    <xacro:controlled_joint name="joint_rotz"/>
    <xacro:controlled_joint name="joint_roty"/>
    <xacro:controlled_joint name="joint_rotx"/>
  </ros2_control>
</robot>
