"""What holds the robot back, whatever the source.

guard.py limits each set-point, watch.py judges the measured robot, and stop.py sees a stop through.
obstacles.py knows the boxes. interlock.py, senders.py and repeats.py prevent restarts after a stop.
It imports the rest of control, but no source and not the supervisor.

- `test_no_path_holds_a_stop_off`: A stop or a cancel ends within 1.5 times the slowest axis's own
  braking time. It leaves the path for a straight line if it must, but not towards a box.
- `test_a_path_that_holds_a_pause_off_is_stopped`: A path that holds a pause off for 0.75 s is
  stopped.
- `test_a_stop_is_answered_at_standstill_even_if_the_axis_coasts`: `stop` answers "stopped" at
  measured standstill, even if an axis coasts.
- `test_an_axis_that_does_not_come_to_rest_is_quick_stopped_and_the_answer_says_so`: If standstill
  does not come, the drives are quick-stopped and `stop` fails with the reason.
- `test_a_stop_does_not_vouch_for_a_drive_that_is_not_heard`: `stop` fails while a drive is not
  heard.
- `test_a_drive_that_answers_but_does_not_obey_is_stopped_by_other_means`: A quick stop goes out by
  PDO and SDO at once, and node guarding is withheld until the drive obeys. After four answers it is
  also sent NMT pre-operational.
- `test_no_pause_releases_a_sender_but_standstill_does`: After a stop, a sender moves nothing until
  it sends zero or the operator resumes.
- `test_the_motion_of_a_killed_client_ends_and_the_log_says_why`: A motion ends when its client is
  gone.
- `test_ctrl_z_brakes_and_freezes_nothing`: Ctrl-Z brakes the robot.
- `test_no_sequence_of_targets_passes_a_limit`: No set-point passes a range or a hard limit.
- `test_homing_lifts_z_over_a_box_whichever_axes_are_named`: Homing lifts Z first, whichever axes
  are named.
- `test_a_robot_that_needs_homing_but_knows_where_it_is_keeps_out_too`: A robot that knows its
  position refuses to home through a box, even if it needs homing. After a jump, a limit switch or a
  restart of a drive, it does not know where the boxes are.
- `test_a_profile_move_with_a_blocked_axis_is_stopped_short_of_a_box`: A robot that is off its path,
  or that the drives move by themselves, is stopped before it enters a box.
- `test_small_moves_do_not_creep_into_the_floor`: No series of moves gets more than 0.5 mm into a
  box.
- `test_a_drive_that_goes_faster_than_it_is_told_is_held_to_the_cap`: The measured speed is held to
  the cap that is in force.
- `test_the_run_on_ends_short_of_the_hard_stop`: If the PC dies, the run-on fits into `overtravel`.
- `test_a_stall_carries_no_trajectory_past_an_end`: A stall of the PC that is ridden through carries
  no axis 1 mm past its range.
- `test_a_steady_delay_costs_neither_accuracy_nor_the_time_of_a_measurement`: A steady delay of
  three cycles, or batches of 16 ms, costs no homing.
- `test_a_jump_of_the_position_loses_the_homing_in_either_direction_of_travel`: A jump of the
  position loses the homing.
- `test_a_loop_that_hunts_is_a_fault_that_names_the_gains`: An axis that keeps oscillating is a
  fault.
- `test_no_promise_is_broken`: "Succeeded" means there and still, "homed" means that the position is
  true, and nothing moves uncommanded.
"""
