"""Which nodes share a process. Reading a large message holds up every node of its process.

So the stack has three: `hardware` takes only small messages, and `motion` and the controllers,
whose topics carry streams too, are kept from each other's goals.
"""
