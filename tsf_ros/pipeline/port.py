"""What a pipeline asks of the program that runs it, and how it declares its topics."""

from __future__ import annotations

from typing import Any, NamedTuple, Protocol

from tsf_ros.pipeline.topics import absolute

Message = Any
"""A message of rclpy or of rosbags: both have the same fields."""


class Input(NamedTuple):
    """A topic that a pipeline reads."""

    topic: str
    type: str
    handler: str
    """The name of the pipeline's method that takes the message."""
    switch: str = ""
    """The parameter that turns this input off, if there is one."""
    required: bool = False
    by_type: bool = False
    """In a bag, a topic of this type will do whatever its name."""
    latched: bool = False
    serialized: bool = False
    """The handler takes the message's bytes, in CDR."""
    unlike: tuple[str, ...] = ()
    """In a bag, a topic with one of these in its name is never guessed to be this input."""
    like: tuple[str, ...] = ()
    """In a bag, a topic of this type will do if no other has one of these in its name."""
    is_command: bool = False
    """It is sent once, so it must not be lost."""
    sensor: str = ""
    """The estimator's sensor whose `read` takes the message. The handler gets this row too."""

    def may_be(self, topic: str, *, by_type: bool) -> bool:
        """Whether a bag's topic of this type may be this input: by its name, or else `by_type`."""
        if any(word in topic.lower() for word in self.unlike):
            return False
        if not by_type:
            return topic.endswith(absolute(self.topic))
        return self.by_type or any(word in topic.lower() for word in self.like)


class Output(NamedTuple):
    """A topic that a pipeline writes."""

    topic: str
    type: str
    switch: str = ""


class Port(Protocol):
    """A pipeline's way out. Topics go by their declared names."""

    @property
    def name(self) -> str:
        """The node's name, which heads its diagnostics."""

    def resolve(self, topic: str) -> str:
        """The name that the user sees, after namespace and remapping."""

    def blank(self, message_type: str) -> Message:
        """A new message of a type such as `sensor_msgs/msg/Imu`, with default values."""

    def wanted(self, topic: str) -> bool:
        """Whether anyone would receive a message on this output."""

    def publish(self, topic: str, message: Message | bytes) -> None:
        """Send a message or its CDR before returning: the pipeline may refill the same message."""

    def warn(self, text: str) -> None:
        """Log one line. The pipeline does the throttling."""
