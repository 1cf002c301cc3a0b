"""A publisher with a deadband, Mosquitto, a limited uplink and a dozen subscribers."""

import threading
import time
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from statistics import mean

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from relay import Relay
from replay import HOST, Figures, Steps, Trace, emulate, free_port, generate, serving, sleep_until, value_at

SUBSCRIBERS = 12
ITEMS = 10
TOLERANCE = 3
MAX_INFLIGHT_MESSAGES = 1
PAYLOAD_BYTES = 8


def publications(trace: Trace) -> list[tuple[float, int, int]]:
    """The time, item and value of each move of the tolerance or more from the last value published."""
    published = []
    for item, ((_, last), *changes) in enumerate(trace.items):
        for at, value in changes:
            if abs(value - last) >= TOLERANCE:
                published.append((at, item, value))
                last = value
    return sorted(published)


def fidelity(truth: Steps, copy: Steps, seconds: int) -> float:
    edges = sorted({at for at, _ in truth + copy} | {seconds})
    fresh = (end - at for at, end in pairwise(edges) if abs(value_at(truth, at) - value_at(copy, at)) <= TOLERANCE)
    return 100 * sum(fresh) / seconds


def connect(port: int) -> Client:
    client = Client(CallbackAPIVersion.VERSION2)
    client.connect(HOST, port, keepalive=3600)
    client.loop_start()
    return client


class Subscriber:
    def __init__(self, port: int, qos: int) -> None:
        self.received: list[tuple[float, int, int]] = []
        self.client, subscribed = connect(port), threading.Event()
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.on_message = self.take
        self.client.subscribe("t/#", qos)
        if not subscribed.wait(20):
            raise RuntimeError("Mosquitto did not confirm a subscription")

    def take(self, _client: Client, _data: object, message: MQTTMessage) -> None:
        self.received.append((time.time(), int(message.topic.removeprefix("t/")), int(message.payload)))

    def copies(self, trace: Trace, zero: float) -> list[Steps]:
        """Each starts exact, as in a scenario."""
        copies = [steps[:1] for steps in trace.items]
        for instant, item, value in self.received:
            if instant - zero < trace.seconds:
                copies[item].append((instant - zero, value))
        return copies


@dataclass(frozen=True)
class Case:
    name: str
    load: float
    """The traffic that is offered, over the bandwidth."""
    max_queued_messages: int | None = None
    """With it, messages go at QoS 1, so that the broker queues them."""

    @property
    def qos(self) -> int:
        return int(self.max_queued_messages is not None)

    @property
    def header_bytes(self) -> int:
        """The fixed header, the topic with its length, and at QoS 1 a packet number."""
        return 2 + 2 + len("t/0") + 2 * self.qos

    def trace(self, seconds: int) -> Trace:
        return generate(ITEMS, 0.3, seconds, lambda draws: draws.choice([-1, 1]) * draws.randint(1, 5))

    def bits_per_second(self, trace: Trace) -> int:
        bits = len(publications(trace)) * SUBSCRIBERS * 8 * (self.header_bytes + PAYLOAD_BYTES)
        return round(bits / trace.seconds / self.load)

    def measure(self, trace: Trace, folder: Path) -> Figures:
        port, configuration = free_port(), folder / "mosquitto.conf"
        lines = [f"listener {port} {HOST}", "allow_anonymous true", "persistence false", "set_tcp_nodelay true"]
        if self.qos:
            lines += [
                f"max_inflight_messages {MAX_INFLIGHT_MESSAGES}",
                f"max_queued_messages {self.max_queued_messages}",
            ]
        configuration.write_text("\n".join(lines) + "\n")
        with serving(["mosquitto", "-c", configuration], port, folder / "log"):
            relay = Relay(port, self.bits_per_second(trace))
            subscribers, publisher = [Subscriber(relay.port, self.qos) for _ in range(SUBSCRIBERS)], connect(port)
            zero = time.time() + 0.5
            for at, item, value in publications(trace):
                sleep_until(zero + at)
                publisher.publish(f"t/{item}", f"{value:0{PAYLOAD_BYTES}}", self.qos)
            sleep_until(zero + trace.seconds)
            for client in [publisher, *(subscriber.client for subscriber in subscribers)]:
                client.disconnect()
        pairs = [pair for one in subscribers for pair in zip(trace.items, one.copies(trace, zero), strict=True)]
        return Figures(
            messages=sum(len(copy) - 1 for _, copy in pairs),
            fidelity=mean(fidelity(truth, copy, trace.seconds) for truth, copy in pairs),
        )

    def predict(self, trace: Trace, folder: Path, binary: str) -> Figures:
        source = f'bandwidth: "{self.bits_per_second(trace)}bit/s"'
        if self.max_queued_messages is not None:
            # What the broker counts as in flight still waits for the wire.
            source += f", buffer: (messages: {self.max_queued_messages + MAX_INFLIGHT_MESSAGES}, drop: Newest)"
        rest = f"""size: (header: {self.header_bytes}, value: {PAYLOAD_BYTES}),
            proxies: [(name: "subscriber", count: {SUBSCRIBERS}, wants: All({TOLERANCE}), protocol: Deadband())],"""
        (report,) = emulate(binary, folder, trace, source, rest)
        return Figures(report["messages"]["delivered"], report["fidelity_percent"])
