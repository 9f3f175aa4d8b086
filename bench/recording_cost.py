"""What a recorder adds to a cycle: `python -m bench.recording_cost`."""

import os
import statistics
import time

from festo_driver.config import load_config
from festo_driver.control.power import State
from festo_driver.cycle import wire
from festo_driver.cycle.engine import Engine
from festo_driver.cycle.messages import Hello, Request
from festo_driver.cycle.server import LinkServer, claim
from festo_sim import Simulator, VirtualBus, load_settings

ROUNDS, CYCLES = 40, 100


def main() -> None:
    simulator = Simulator(load_settings())
    engine = Engine(load_config(), lambda: VirtualBus(simulator), lambda: simulator.time)
    name = f"bench/{os.getpid()}"
    costs: dict[bool, list[int]] = {False: [], True: []}
    with claim(name, "taken") as listener, wire.new_socket() as client:
        server = LinkServer(listener, engine)
        client.connect(wire.address(name))
        client.setblocking(False)
        # In turns, so that a change in the machine's speed meets both alike.
        for traces in (False, True) * ROUNDS:
            client.send(wire.encode_request(Request(0, Hello("bench", traces=traces)))[0])
            for _ in range(CYCLES):
                simulator.advance_to(engine.pacer.due)
                began = time.thread_time_ns()
                engine.tick(server.receive)
                server.publish(False, False)
                if engine.supervisor.power.state is not State.STARTING:
                    costs[traces].append(time.thread_time_ns() - began)
                try:
                    while client.recv(wire.MAX_MESSAGE):
                        pass
                except BlockingIOError:
                    pass
    without, recorded = (statistics.median(costs[traces]) / 1e3 for traces in (False, True))
    print(f"A recorder adds {recorded - without:.0f} µs to a cycle.")
    print(f"Without one, a cycle and the simulated drives' answers take {without:.0f} µs.")


if __name__ == "__main__":
    main()
