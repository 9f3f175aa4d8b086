"""Starting processes: by `festo up`, or by the files in launch/ with stock ROS nodes beside."""
