"""What several nodes need: the runtime, live inputs, motion actions, markers and the solver.

It imports no node.
"""
