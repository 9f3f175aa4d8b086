# With the tool straight down, joint_rotz and joint_rotx turn about one line. KDL copes: it drops
# the lost direction from its pseudo-inverse. But a retry starts from random joint values, and may
# share the turn between the two in any way. kinematics/compute_ik stays nearest to the seed.
manipulator:
  kinematics_solver: kdl_kinematics_plugin/KDLKinematicsPlugin
  kinematics_solver_timeout: 0.05
  epsilon: 1.0e-6
