# festo_driver/launching/moveit.py adds longest_valid_segment_fraction, from the joint ranges.
planning_plugins: [ompl_interface/OMPLPlanner]
request_adapters:
  - default_planning_request_adapters/ResolveConstraintFrames
  - default_planning_request_adapters/ValidateWorkspaceBounds
  - default_planning_request_adapters/CheckStartStateBounds
  - default_planning_request_adapters/CheckStartStateCollision
response_adapters:
  - default_planning_response_adapters/AddTimeOptimalParameterization
  - default_planning_response_adapters/ValidateSolution
  - default_planning_response_adapters/DisplayMotionPath

# The defaults are meant for radians: here they cut corners by 100 mm and drop moves below 1 mm.
totg:
  path_tolerance: 0.002
  min_angle_change: 0.00005

planner_configs:
  RRTConnect:
    type: geometric::RRTConnect
  RRTstar:
    type: geometric::RRTstar
manipulator:
  default_planner_config: RRTConnect
  planner_configs: [RRTConnect, RRTstar]
