"""Starting processes: by `festo up`, for a tool, or by the files in launch/ with stock nodes.

ROS tier: it may import ROS, and all of the driver but the faces.
"""
