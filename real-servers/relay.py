"""An uplink of limited bandwidth between an MQTT broker and its subscribers."""

import queue
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress

from replay import HOST, sleep_until

PUBLISH = 3


def packets(connection: socket.socket) -> Iterator[bytes]:
    """Whole MQTT packets. All here are short enough to give their length in one byte."""
    with connection.makefile("rb") as stream:
        while len(header := stream.read(2)) == 2:
            yield header + stream.read(header[1])


def in_background(work: Callable[..., None], *arguments: object) -> None:
    """Runs `work` until it ends, or one of its sockets closes."""

    def run() -> None:
        with suppress(OSError):
            work(*arguments)

    threading.Thread(target=run, daemon=True).start()


class Relay:
    """Publications share one wire, first in, first out. All else passes at once."""

    def __init__(self, broker_port: int, bits_per_second: int) -> None:
        self.listener = socket.create_server((HOST, 0))
        self.port: int = self.listener.getsockname()[1]
        self.waiting: queue.SimpleQueue[tuple[float, socket.socket, bytes]] = queue.SimpleQueue()
        in_background(self.accept, broker_port)
        in_background(self.transmit, bits_per_second)

    def accept(self, broker_port: int) -> None:
        while True:
            ends = (self.listener.accept()[0], socket.create_connection((HOST, broker_port)))
            for end in ends:
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            in_background(self.forward, *ends)
            in_background(self.forward, *reversed(ends))

    def forward(self, sender: socket.socket, receiver: socket.socket) -> None:
        for packet in packets(sender):
            if packet[0] >> 4 == PUBLISH:
                self.waiting.put((time.time(), receiver, packet))
            else:
                receiver.sendall(packet)

    def transmit(self, bits_per_second: int) -> None:
        free_at = 0.0
        while True:
            arrival, receiver, packet = self.waiting.get()
            # Times follow from the schedule and not from the clock, so late wakings do not add up.
            free_at = max(free_at, arrival) + 8 * len(packet) / bits_per_second
            sleep_until(free_at)
            receiver.sendall(packet)
