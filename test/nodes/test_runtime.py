"""What a process of nodes does between its callbacks, and how it ends."""

import subprocess
import sys

from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Float64MultiArray
from tf2_msgs.msg import TFMessage

from festo_driver.nodes.shared.tf_listener import own_listeners
from support.live import PATIENCE, own_domain, wait_for

SLOW_RESULT = """
import time
from festo_driver import rostypes
rostypes.activate()
from festo_driver.cell.process import StopRequest
from festo_driver.cell.stack import Stack
from festo_driver.cycle.messages import Hello
from festo_driver.nodes.shared.runtime import Runtime

runtime, stop = Runtime(Stack(), Hello("test", essential=True)), StopRequest()

def abort_the_goal():
    time.sleep(0.5)  # the machine stands still
    runtime.executor.create_task(print, "the result")

runtime.executor.create_task(abort_the_goal)
stop.requested = True
runtime.spin(stop)
"""


def test_a_stall_at_the_very_end_does_not_lose_the_last_result():
    with own_domain():
        done = subprocess.run([sys.executable, "-c", SLOW_RESULT], capture_output=True, text=True)
    assert done.stdout == "the result\n", done.stderr


LATE_WORK = """
import threading
from concurrent.futures import Future
from festo_driver import rostypes
rostypes.activate()
from festo_driver.cell.process import StopRequest
from festo_driver.cell.stack import Stack
from festo_driver.cycle.messages import Hello
from festo_driver.nodes.shared.runtime import Runtime

runtime, stop = Runtime(Stack(), Hello("test")), StopRequest()
plan, ended = Future(), threading.Event()

async def wait_for_the_plan():
    stop.requested = True
    await runtime.awaitable(plan)

def keep_waking():
    while not ended.is_set():
        runtime.executor.wake()

runtime.executor.create_task(wait_for_the_plan)
threading.Thread(target=keep_waking).start()
runtime.spin(stop)
ended.set()
runtime.executor.create_task(print, "too late")
plan.set_exception(RuntimeError("the node is gone"))
"""


def test_a_thread_whose_work_outlasts_the_nodes_ends_quietly():
    with own_domain():
        done = subprocess.run([sys.executable, "-c", LATE_WORK], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_a_publisher_with_the_wrong_qos_is_still_warned_of(stack):
    topic = "forward_velocity_controller/commands"
    publisher = stack.ros.node.create_publisher(Float64MultiArray, topic, qos_profile_sensor_data)
    wait_for(lambda: "commands', offering incompatible QoS" in stack.log, "the warning")
    stack.ros.node.destroy_publisher(publisher)


def test_the_drivers_own_listeners_are_no_reason_to_publish_tf(stack):
    node = stack.ros.node
    wait_for(lambda: own_listeners(node) == node.count_subscribers("/tf") == 2, "both listeners")
    with stack.ros.listening(TFMessage, "/tf") as heard:
        assert len(wait_for(lambda: heard, "transforms")[0].transforms) == 6


CROWDED_TF = """
import time
from festo_driver import rostypes
rostypes.activate()
from geometry_msgs.msg import TransformStamped
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage
from festo_driver.cell.stack import Stack
from festo_driver.cycle.messages import Hello
from festo_driver.nodes.shared.runtime import Runtime
from festo_driver.nodes.shared.tf_listener import TfListener

runtime = Runtime(Stack(), Hello("test", essential=True))
node, frames, room = runtime.node("test"), runtime.frames, Header(frame_id="base_link")
listener, publisher = TfListener(runtime, node), node.create_publisher(TFMessage, "/tf", 200)
while not publisher.get_subscription_count():
    time.sleep(0.01)
for first in range(0, 5000, 50):
    tags = [TransformStamped(header=room, child_frame_id=f"tag{first + n}") for n in range(50)]
    publisher.publish(TFMessage(transforms=tags))
own = len(frames.names())
"""
WHILE_IT_IS_READ = """
seen = set()
with listener.tidying():
    while 5000 not in seen:
        frames.mount("tool0")  # as each twist does, on the thread that serves the stop
        seen.add(len(frames.names()) - own)
        time.sleep(0.001)
print(len(seen - {0, 5000}))
"""


def with_a_crowded_tf(script):
    with own_domain():
        command = [sys.executable, "-c", CROWDED_TF + script]
        done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 0, done.stderr
    return int(done.stdout)


def test_a_stream_does_not_wait_until_a_crowded_tf_is_read():
    assert with_a_crowded_tf(WHILE_IT_IS_READ) > 5


def test_a_stream_in_a_foreign_frame_does_not_read_all_of_a_crowded_tf():
    assert 0 < with_a_crowded_tf("frames.mount('tag0'); print(len(frames.names()) - own)") < 5000
