# festo_driver/launching/moveit.py adds the controller's joints and a start tolerance for each joint.
planning_pipelines: [ompl, pilz_industrial_motion_planner]
default_planning_pipeline: ompl

# MoveIt shall not switch off a controller that somebody else is using.
moveit_manage_controllers: false
moveit_controller_manager: moveit_simple_controller_manager/MoveItSimpleControllerManager
moveit_simple_controller_manager:
  controller_names: [joint_trajectory_controller]
  joint_trajectory_controller:
    type: FollowJointTrajectory
    action_ns: follow_joint_trajectory
    default: true

trajectory_execution:
  # Speed scaling, and the tenth of the speed before commissioning, would trip MoveIt's clock.
  # The controller has a time limit of its own.
  execution_duration_monitoring: false
  allowed_start_tolerance: 0.001

publish_robot_description_semantic: true
