float64 duration     # in s, at full speed override and without settling or outputs
float64 length       # of the tool's path, in m
Stretch[] limiting   # empty for a program
