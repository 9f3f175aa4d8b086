<?xml version="1.0"?>
<!--
  The Festo gantry. Joints and limits come from robot.yaml, and the frame, bridge and column are
  sized from its ranges. Cross-sections, masses and efforts are estimates.

  As drawn and with every joint at zero, all links from gantry_frame to flange share the same axes:
  x along joint_x, y along joint_y, and z along joint_z, which is DOWN. Up to wrist they also share
  the same origin, the point where the wrist's three axes meet.
-->
<robot name="festo_gantry" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <!-- xacro resolves a relative path against this file's folder. -->
  <xacro:arg name="config" default="../config/robot.yaml"/>
  <xacro:arg name="prefix" default=""/>
  <xacro:arg name="ros2_control" default="false"/>

  <xacro:include filename="shapes.xacro"/>

  <xacro:property name="config_path" value="$(arg config)"/>
  <xacro:property name="config" value="${xacro.load_yaml(config_path)}"/>
  <xacro:property name="geometry" value="${config['geometry']}"/>
  <xacro:property name="joints" value="${config['joints']}"/>

  <!-- float(), because YAML reads a number such as 8e-2 as text. -->
  <xacro:property name="flange_offset" value="${float(geometry['flange_offset'])}"/>
  <xacro:property name="floor_z" value="${float(geometry['dh_base']['xyz'][2])}"/>
  <xacro:property name="x_range" value="${list(map(float, joints['joint_x']['range']))}"/>
  <xacro:property name="y_range" value="${list(map(float, joints['joint_y']['range']))}"/>
  <xacro:property name="z_range" value="${list(map(float, joints['joint_z']['range']))}"/>

  <!-- The bridge runs beside the column, and high enough for the wrist to stay below it. -->
  <xacro:property name="bridge_x" value="-0.14"/>
  <xacro:property name="bridge_z" value="${z_range[0] - 0.34}"/>
  <xacro:property name="rail_z" value="${bridge_z + 0.12}"/>
  <xacro:property name="column_length" value="${z_range[1] - z_range[0] + 0.28}"/>

  <!-- The posts stand outside everything that the wrist and the plate can sweep. -->
  <xacro:property name="margin" value="${0.17 + fabs(flange_offset)}"/>
  <xacro:property name="post_x" value="${[x_range[0] - margin - 0.06, x_range[1] + margin]}"/>
  <xacro:property name="post_y" value="${[y_range[0] - margin, y_range[1] + margin]}"/>
  <xacro:property name="post_top" value="${rail_z + 0.04}"/>
  <xacro:property name="middle_x" value="${(post_x[0] + post_x[1]) / 2}"/>
  <xacro:property name="middle_y" value="${(post_y[0] + post_y[1]) / 2}"/>
  <xacro:property name="span_x" value="${post_x[1] - post_x[0]}"/>
  <xacro:property name="span_y" value="${post_y[1] - post_y[0]}"/>

  <xacro:macro name="fixed_joint" params="parent child xyz:=${[0,0,0]} rpy:=${[0,0,0]}">
    <joint name="${child}_joint" type="fixed">
      <parent link="$(arg prefix)${parent}"/>
      <child link="$(arg prefix)${child}"/>
      <origin xyz="${xyz[0]} ${xyz[1]} ${xyz[2]}" rpy="${rpy[0]} ${rpy[1]} ${rpy[2]}"/>
    </joint>
  </xacro:macro>

  <xacro:macro name="moving_joint" params="name type parent child axis effort">
    <joint name="${name}" type="${type}">
      <parent link="$(arg prefix)${parent}"/>
      <child link="$(arg prefix)${child}"/>
      <!-- The driver adds `origin` from the calibration. -->
      <xacro:if value="${'origin' in joints[name]}">
        <origin xyz="${' '.join(map(str, joints[name]['origin']['xyz']))}"
                rpy="${' '.join(map(str, joints[name]['origin']['rpy']))}"/>
      </xacro:if>
      <xacro:unless value="${'origin' in joints[name]}">
        <origin xyz="0 0 0" rpy="0 0 0"/>
      </xacro:unless>
      <axis xyz="${axis}"/>
      <limit lower="${joints[name]['range'][0]}" upper="${joints[name]['range'][1]}"
             velocity="${joints[name]['planning']['velocity']}" effort="${effort}"/>
    </joint>
  </xacro:macro>

  <!-- One X rail with its two posts, its motor and a brace near the floor. -->
  <xacro:macro name="frame_side" params="y">
    <xacro:block at="${[middle_x, y, rail_z]}" size="${[span_x + 0.08, 0.08, 0.08]}"
                 colour="aluminium"/>
    <xacro:block at="${[middle_x, y, rail_z - 0.041]}" size="${[span_x, 0.03, 0.004]}"
                 colour="graphite"/>
    <xacro:drum at="${[post_x[0] - 0.12, y, rail_z]}" along="x" radius="0.045" length="0.16"
                colour="graphite"/>
    <xacro:block at="${[middle_x, y, floor_z - 0.1]}" size="${[span_x - 0.08, 0.05, 0.05]}"
                 colour="steel"/>
    <xacro:post x="${post_x[0]}" y="${y}"/>
    <xacro:post x="${post_x[1]}" y="${y}"/>
  </xacro:macro>

  <xacro:macro name="post" params="x y">
    <xacro:block at="${[x, y, (post_top + floor_z - 0.02) / 2]}"
                 size="${[0.08, 0.08, fabs(floor_z - 0.02 - post_top)]}" colour="steel"/>
    <xacro:drum at="${[x, y, floor_z - 0.01]}" along="z" radius="0.075" length="0.02"
                colour="graphite"/>
  </xacro:macro>

  <xacro:macro name="frame_end" params="x">
    <xacro:block at="${[x, middle_y, post_top + 0.03]}" size="${[0.06, span_y - 0.08, 0.06]}"
                 colour="steel"/>
    <xacro:block at="${[x, middle_y, floor_z - 0.1]}" size="${[0.05, span_y - 0.08, 0.05]}"
                 colour="steel"/>
  </xacro:macro>

  <!-- No inertia on the root: KDL does not support it, and warns. -->
  <link name="$(arg prefix)base_link"/>

  <xacro:fixed_joint parent="base_link" child="dh_base"
                     xyz="${geometry['dh_base']['xyz']}" rpy="${geometry['dh_base']['rpy']}"/>
  <link name="$(arg prefix)dh_base"/>

  <!-- The DH table moves joint_x along -y of dh_base and joint_y along its x. -->
  <xacro:fixed_joint parent="dh_base" child="gantry_frame" rpy="${[0, 0, -pi / 2]}"/>
  <link name="$(arg prefix)gantry_frame">
    <xacro:frame_side y="${post_y[0]}"/>
    <xacro:frame_side y="${post_y[1]}"/>
    <xacro:frame_end x="${post_x[0]}"/>
    <xacro:frame_end x="${post_x[1]}"/>
    <xacro:box_inertia mass="120" at="${[middle_x, middle_y, (rail_z + floor_z) / 2]}"
                       size="${[span_x, span_y, floor_z - rail_z]}"/>
  </link>

  <xacro:moving_joint name="joint_x" type="prismatic" parent="gantry_frame" child="bridge"
                      axis="1 0 0" effort="1000"/>
  <link name="$(arg prefix)bridge">
    <xacro:block at="${[bridge_x, middle_y, bridge_z]}" size="${[0.09, span_y + 0.08, 0.09]}"
                 colour="aluminium"/>
    <xacro:block at="${[bridge_x, middle_y, bridge_z - 0.046]}" size="${[0.03, span_y, 0.004]}"
                 colour="graphite"/>
    <xacro:block at="${[bridge_x, post_y[0], bridge_z + 0.06]}" size="${[0.24, 0.11, 0.034]}"
                 colour="blue"/>
    <xacro:block at="${[bridge_x, post_y[1], bridge_z + 0.06]}" size="${[0.24, 0.11, 0.034]}"
                 colour="blue"/>
    <xacro:drum at="${[bridge_x, post_y[0] - 0.11, bridge_z]}" along="y" radius="0.04"
                length="0.14" colour="graphite"/>
    <xacro:box_inertia mass="22" at="${[bridge_x, middle_y, bridge_z]}"
                       size="${[0.09, span_y, 0.09]}"/>
  </link>

  <xacro:moving_joint name="joint_y" type="prismatic" parent="bridge" child="carriage"
                      axis="0 1 0" effort="600"/>
  <link name="$(arg prefix)carriage">
    <xacro:block at="${[bridge_x + 0.005, 0, bridge_z]}" size="${[0.14, 0.2, 0.13]}"
                 colour="blue"/>
    <xacro:block at="${[-0.05, 0, bridge_z]}" size="${[0.036, 0.14, 0.22]}" colour="blue"/>
    <xacro:drum at="${[bridge_x + 0.01, 0, bridge_z - 0.135]}" along="z" radius="0.04"
                length="0.14" colour="graphite"/>
    <xacro:box_inertia mass="8" at="${[-0.11, 0, bridge_z]}" size="${[0.17, 0.2, 0.22]}"/>
  </link>

  <xacro:moving_joint name="joint_z" type="prismatic" parent="carriage" child="column"
                      axis="0 0 1" effort="600"/>
  <link name="$(arg prefix)column">
    <xacro:block at="${[0, 0, -0.2 - column_length / 2]}" size="${[0.06, 0.06, column_length]}"
                 colour="aluminium"/>
    <xacro:block at="${[0, 0, -0.21 - column_length]}" size="${[0.07, 0.07, 0.02]}"
                 colour="graphite"/>
    <xacro:drum at="${[0, 0, -0.151]}" along="z" radius="0.045" length="0.098" colour="graphite"/>
    <xacro:box_inertia mass="7" at="${[0, 0, -0.15 - column_length / 2]}"
                       size="${[0.06, 0.06, column_length + 0.1]}"/>
  </link>

  <!-- The gap between the cheeks is wider than the plate's diagonal, so the two cannot touch. -->
  <xacro:moving_joint name="joint_rotz" type="revolute" parent="column" child="wrist_fork"
                      axis="0 0 1" effort="20"/>
  <link name="$(arg prefix)wrist_fork">
    <xacro:block at="${[0, 0, -0.09]}" size="${[0.06, 0.134, 0.02]}" colour="blue"/>
    <xacro:block at="${[0, -0.061, -0.04]}" size="${[0.06, 0.012, 0.08]}" colour="blue"/>
    <xacro:block at="${[0, 0.061, -0.04]}" size="${[0.06, 0.012, 0.08]}" colour="blue"/>
    <xacro:drum at="${[0, -0.061, 0]}" along="y" radius="0.03" length="0.012" colour="blue"/>
    <xacro:drum at="${[0, 0.061, 0]}" along="y" radius="0.03" length="0.012" colour="blue"/>
    <xacro:box_inertia mass="1.0" at="${[0, 0, -0.05]}" size="${[0.06, 0.134, 0.13]}"/>
  </link>

  <xacro:property name="nose_length" value="${max(flange_offset - 0.011, 0.001)}"/>
  <xacro:moving_joint name="joint_roty" type="revolute" parent="wrist_fork" child="wrist_head"
                      axis="0 1 0" effort="10"/>
  <link name="$(arg prefix)wrist_head">
    <xacro:drum at="${[0, 0, 0]}" along="y" radius="0.038" length="0.106" colour="graphite"/>
    <xacro:drum at="${[0, 0, nose_length / 2]}" along="z" radius="0.026" length="${nose_length}"
                colour="aluminium"/>
    <xacro:box_inertia mass="1.5" at="${[0, 0, 0.01]}" size="${[0.076, 0.106, 0.1]}"/>
  </link>

  <xacro:moving_joint name="joint_rotx" type="revolute" parent="wrist_head" child="wrist"
                      axis="0 0 1" effort="5"/>
  <link name="$(arg prefix)wrist">
    <xacro:block at="${[0, 0, flange_offset - 0.005]}" size="${[0.085, 0.06, 0.01]}"
                 colour="amber"/>
    <xacro:box_inertia mass="0.15" at="${[0, 0, flange_offset - 0.005]}"
                       size="${[0.085, 0.06, 0.01]}"/>
  </link>

  <xacro:fixed_joint parent="wrist" child="flange" xyz="${[0, 0, flange_offset]}"/>
  <link name="$(arg prefix)flange"/>

  <xacro:fixed_joint parent="flange" child="tool0"
                     xyz="${geometry['tool']['xyz']}" rpy="${geometry['tool']['rpy']}"/>
  <link name="$(arg prefix)tool0"/>

  <!-- An optical frame: z looks ahead, x to the right of the image, y down. -->
  <xacro:if value="${'camera' in geometry}">
    <xacro:fixed_joint parent="flange" child="camera"
                       xyz="${geometry['camera']['xyz']}" rpy="${geometry['camera']['rpy']}"/>
    <link name="$(arg prefix)camera"/>
  </xacro:if>

  <xacro:if value="$(arg ros2_control)">
    <xacro:include filename="ros2_control.xacro"/>
  </xacro:if>
</robot>
