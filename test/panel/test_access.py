"""Who reaches the panel, and that the stack never depends on it."""

import contextlib
import json
import os
import re
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from festo_driver.cell.panel_address import TOKEN_VARIABLE, Address
from festo_driver.cell.stack import Process, Stack
from festo_driver.errors import GantryError
from festo_driver.launching.launcher import Launcher
from support.live import PATIENCE, festo, own_domain, wait_for, write_config
from support.panel_stack import WEBSOCKET, ask

OWN_NETWORK = ["unshare", "--net", "--map-root-user"]


def panel_process(stack):
    (process,) = (each for each in stack.processes() if each.name == "panel")
    return process


@contextlib.contextmanager
def panel_alone(address):
    """Yields the address that it prints. It serves pages even while no driver runs."""
    argv = panel_process(Stack(sim=True, panel=address)).argv
    with subprocess.Popen(argv, stdout=subprocess.PIPE, text=True) as panel:
        try:
            yield re.fullmatch(r"The panel is at (\S+)\n", panel.stdout.readline())[1]
        finally:
            panel.terminate()
        assert panel.wait(PATIENCE) == 0


def test_foreign_hosts_and_origins_are_refused_on_pages_and_on_the_websocket():
    with own_domain(), panel_alone(Address(port=0)) as url:
        port = url.rpartition(":")[2]
        for path, welcome in (("/", 200), (WEBSOCKET, 101)):
            assert ask(url, path).status == welcome
            assert ask(url, path, Origin=url).status == welcome
            assert ask(url, path, Host="localhost:9000").status == welcome  # through a tunnel
            for origin in ("http://other.example", "null", "http://127.0.0.1:1", ""):
                assert ask(url, path, Origin=origin).status == 403
            for host in (f"other.example:{port}", "127.0.0.1.other.example", "[", ""):
                assert ask(url, path, Host=host, Origin=f"http://{host}").status == 403
        assert "frame-ancestors 'none'" in ask(url).headers["Content-Security-Policy"]


def statuses_beyond_loopback():
    """Runs in a network namespace of its own."""
    subprocess.run("ip link set lo up && ip addr add 192.0.2.1/32 dev lo", shell=True, check=True)
    with panel_alone(Address("192.0.2.1", 0)) as url:
        query = url[url.index("/?token=") :]
        welcome = ask(url, query)
        cookie = welcome.headers["Set-Cookie"].partition(";")[0]
        answers = {
            "with the token": welcome,
            "without": ask(url),
            "wrong token": ask(url, "/?token=%C3%A9"),
            "wrong cookie": ask(url, Cookie=f"{cookie}x"),
            "websocket without": ask(url, WEBSOCKET),
            "foreign host": ask(url, Cookie=cookie, Host="other.example"),
            "page": ask(url, Cookie=cookie),
            "websocket": ask(url, WEBSOCKET, Cookie=cookie),
        }
    return {name: answer.status for name, answer in answers.items()}


def test_any_address_but_loopback_needs_its_token():
    tools = shutil.which("unshare") and shutil.which("ip")
    if not tools or subprocess.run([*OWN_NETWORK, "true"], capture_output=True).returncode:
        pytest.skip("needs ip, and the right to make a network namespace")
    path = os.pathsep.join([str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH", "")])
    command = [*OWN_NETWORK, sys.executable, __file__]
    output = subprocess.check_output(command, env={**os.environ, "PYTHONPATH": path})
    statuses = json.loads(output)
    admitted = {name: status for name, status in statuses.items() if status != 403}
    assert admitted == {"with the token": 303, "page": 200, "websocket": 101}


def test_a_busy_port_or_a_panel_that_keeps_dying_leaves_the_rest_running(capfd, tmp_path):
    with own_domain(), socket.create_server(("127.0.0.1", 0)) as first_robot:
        taken = Address(port=first_robot.getsockname()[1])
        stack = Stack(write_config(tmp_path / "robot.yaml"), sim=True, panel=taken)
        dying = Process("dying", ["false"], optional=True)
        said = []

        def both_gave_up():
            said.append(capfd.readouterr().err)
            return all(text in "".join(said) for text in ("--panel-port", "without its dying"))

        with Launcher(stack, [*stack.bus_processes(), panel_process(stack), dying]) as launcher:
            launcher.supervise(until=both_gave_up)
            launcher.wait_until_up()
            assert wait_for(lambda: launcher.link.status).last_fault == ""
        assert "panel ended" not in "".join(said)


@pytest.mark.parametrize(
    ("host", "port", "reason"),
    [
        ("robot pc", 8402, "must be an IP address"),
        ("", 8402, "must be an IP address"),
        ("127.0.0.1", "http", "must be 0 to 65535"),
        ("127.0.0.1", -1, "must be 0 to 65535"),
    ],
)
def test_a_bad_address_is_refused(host, port, reason):
    with pytest.raises(GantryError, match=reason):
        Address.checked(host, port)


def test_a_weak_token_starts_nothing(monkeypatch):
    monkeypatch.setenv(TOKEN_VARIABLE, "short")
    with own_domain():
        done = festo("up", "--sim", "--panel-port=0", check=False)
    assert (done.returncode, done.stdout) == (1, "")
    assert "16 to 200" in done.stderr


def test_an_address_survives_the_command_line():
    for address in (Address(), Address.checked("::1", "0"), Address.checked("localhost", 80)):
        assert Address.parse(str(address)) == address
    assert Address().url == "http://127.0.0.1:8402"


if __name__ == "__main__":
    print(json.dumps(statuses_beyond_loopback()))
