"""From the import to a straight move. Start `festo up --sim` first."""

from festo_driver.client import Robot

with Robot() as robot:
    robot.ready()
    robot.move_to([0.0, 0.0, 0.6])
    robot.move_line([0.1, 0.0, 0.6], tool_speed=0.1)
