"""The ROS 2 driver of the Festo gantry. Only `festo_driver.client` is public."""
