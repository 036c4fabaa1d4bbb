"""Fixtures that start the real executables and watch them over real DDS.

Each test has a namespace of its own, inside a domain that belongs to this run of pytest.

    def test_something(start_node, probe):
        node = start_node("spacecraft", duration=2.0)
        samples = probe.listen(Imu, "imu/data_raw")
        probe.wait_for(lambda: len(samples) == 21)
        assert node.wait() == 0

No verdict may depend on timing. DDS keeps no order between topics, and the probe may lag, so match
messages by stamp or wait for the condition itself.
"""

import json
import signal
import subprocess
import sys
import time
import uuid

import pytest

TIMEOUT_S = 30.0
RESEND_S = 3.0


class NodeProcess:
    """A running executable, its stdout and stderr kept in files."""

    def __init__(self, command, log_stem):
        self._stdout, self._stderr = log_stem.with_suffix(".out"), log_stem.with_suffix(".err")
        with self._stdout.open("w") as stdout, self._stderr.open("w") as stderr:
            self.process = subprocess.Popen(command, stdout=stdout, stderr=stderr)

    @property
    def stdout(self):
        return self._stdout.read_text()

    @property
    def stderr(self):
        return self._stderr.read_text()

    @property
    def running(self):
        return self.process.poll() is None

    def wait(self, timeout=TIMEOUT_S):
        """The exit code."""
        return self.process.wait(timeout)

    def stop(self, number=signal.SIGINT):
        """Send the signal and return the exit code."""
        self.process.send_signal(number)
        return self.wait()


class Probe:
    """A node in the test's namespace. Its callbacks run only inside `wait_for` and `spin`."""

    def __init__(self, context, namespace):
        from rclpy.executors import SingleThreadedExecutor
        from rclpy.node import Node

        self.node = Node("probe", namespace=namespace, context=context)
        self.executor = SingleThreadedExecutor(context=context)
        self.executor.add_node(self.node)

    def listen(self, message_type, topic, qos=10_000):
        """A list that grows by each message on the topic."""
        messages = []
        self.node.create_subscription(message_type, topic, messages.append, qos)
        return messages

    def publisher(self, message_type, topic, qos=10_000):
        """A publisher, once it has a subscriber."""
        publisher = self.node.create_publisher(message_type, topic, qos)
        self.wait_for(publisher.get_subscription_count, f"a subscriber to {topic}")
        return publisher

    def call(self, service_type, name, request=None):
        """The service's response. A server drops it until it has found the client: ask again."""
        client, futures = self.node.create_client(service_type, name), []
        self.wait_for(client.service_is_ready, f"the service {name}")
        start = time.monotonic()

        def answers():
            if time.monotonic() - start >= RESEND_S * len(futures):
                futures.append(client.call_async(request or service_type.Request()))
            return [future.result() for future in futures if future.done()]

        return self.wait_for(answers, f"an answer from {name}")[0]

    def reliably(self, *topics):
        """Parameters that make a filter's subscriptions reliable, so that no sample is lost."""
        names = map(self.node.resolve_topic_name, topics)
        return {f"qos_overrides.{name}.subscription.reliability": "reliable" for name in names}

    def stamped(self, messages, stamp):
        """The message with this stamp, once it has come."""

        def found():
            return [message for message in messages if message.header.stamp == stamp]

        return self.wait_for(found, f"a message stamped {stamp}")[0]

    def wait_for(self, condition, what="the condition", timeout=TIMEOUT_S):
        """The condition's first true value."""
        deadline = time.monotonic() + timeout
        while not (value := condition()):
            if time.monotonic() > deadline:
                pytest.fail(f"waited {timeout:g} s for {what}")
            self.executor.spin_once(timeout_sec=0.02)
        return value

    def spin(self, seconds):
        end = time.monotonic() + seconds
        self.wait_for(lambda: time.monotonic() > end, timeout=seconds + TIMEOUT_S)


@pytest.fixture(scope="session")
def ros_context(tmp_path_factory):
    """An rclpy context in the domain on localhost that test/conftest.py has chosen."""
    rclpy = pytest.importorskip("rclpy", reason="rclpy is not installed")
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("ROS_STATIC_PEERS", raising=False)
        patch.setenv("ROS_LOG_DIR", str(tmp_path_factory.mktemp("ros_log")))
        context = rclpy.Context()
        context.init()
        yield context
        context.try_shutdown()


@pytest.fixture
def namespace():
    return f"/test_{uuid.uuid4().hex[:8]}"


@pytest.fixture
def probe(ros_context, namespace):
    probe = Probe(ros_context, namespace)
    yield probe
    probe.executor.shutdown()
    probe.node.destroy_node()


@pytest.fixture
def start_node(ros_context, namespace, tmp_path):
    """`start_node(module, *ros_args, **parameters)` runs `python -m tsf_ros.nodes.<module>`.

    /tf, /tf_static, /clock and /diagnostics move into the namespace: the probe finds them as
    tf, tf_static, clock and diagnostics. Those in `global_topics` stay where they are.
    """
    started = []

    def start(module, *ros_args, global_topics=(), **parameters):
        command = [sys.executable, "-m", f"tsf_ros.nodes.{module}", "--ros-args"]
        command += ["-r", f"__ns:={namespace}"]
        for topic in ("/tf", "/tf_static", "/clock", "/diagnostics"):
            if topic not in global_topics:
                command += ["-r", f"{topic}:={namespace}{topic}"]
        command += map(str, ros_args)
        for name, value in parameters.items():
            command += ["-p", f"{name}:={json.dumps(value)}"]
        started.append(NodeProcess(command, tmp_path / f"{module}_{len(started)}"))
        return started[-1]

    yield start
    for node in started:
        if node.running:
            node.process.terminate()
            try:
                node.wait(5.0)
            except subprocess.TimeoutExpired:
                node.process.kill()
                node.wait()
        print(node.stderr, file=sys.stderr)  # pytest shows it if the test failed
