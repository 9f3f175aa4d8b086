"""What we rely on in rclpy beyond its documented API. Jazzy has all of it from 7.1.0 to 7.1.6."""

import inspect

import pytest
from festo_gantry.action import Home
from rclpy.action import ActionClient
from rclpy.action.client import ClientGoalHandle
from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message
from std_msgs.msg import String

from festo_driver.client.action_client import LockedActionClient
from festo_driver.nodes.shared import taking
from festo_driver.nodes.shared.motion_action import TimedServer
from support.live import Ros, own_domain, result_of, wait_for


@pytest.fixture(scope="module")
def ros():
    with own_domain() as domain:
        ros = Ros(domain)
        yield ros
        ros.close()


@pytest.mark.parametrize("request_", ["cancel_goal_async", "get_result_async"])
def test_a_goal_handles_requests_pass_the_methods_that_our_action_client_locks(request_):
    name = f"_{request_}"
    changed = f"this rclpy has no ActionClient.{name}; adapt LockedActionClient"
    assert name in vars(ActionClient) and name in vars(LockedActionClient), changed
    assert f".{name}(" in inspect.getsource(getattr(ClientGoalHandle, request_)), changed


def test_an_action_server_takes_the_very_goal_that_it_then_hands_over(ros):
    timed = []

    def execute(handle):
        timed.append(id(handle.request) in server.arrivals)
        handle.succeed()
        return Home.Result()

    server = TimedServer(ros.node, Home, "home", execute)
    result_of(ros.send_goal(Home, "home", Home.Goal()).get_result_async())
    assert timed == [True], "this rclpy's ActionServer.take_data differs; adapt TimedServer"


def test_the_executor_leaves_messages_to_us_and_rcl_names_their_publisher(ros):
    subscription = taking.subscribe(ros.node, String, "words", QoSProfile(depth=5))
    with ros.listening(String, "words") as heard:
        publisher = ros.publisher(String, "words")
        wait_for(lambda: publisher.get_subscription_count() == 2)
        for word in ("first", "second"):
            publisher.publish(String(data=word))
        wait_for(lambda: len(heard) == 2)
    first, second = (wait_for(lambda: taking.take(subscription), "what was left") for _ in heard)
    (endpoint,) = ros.node.get_publishers_info_by_topic("words")
    changed = "this ROS has another rmw_message_info_t; adapt taking.py"
    assert deserialize_message(first.data, String).data == "first"
    assert first.publisher == bytes(endpoint.endpoint_gid), changed
    assert (first.follows_others, second.follows_others) == (False, True), changed
