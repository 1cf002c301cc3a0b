"""What the cases share: traces, the clock, private servers and runs of driftline."""

import bisect
import json
import random
import socket
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HOST = "127.0.0.1"

Steps = list[tuple[float, int]]
"""Values in order of time, each held from its time on. The first time is zero."""


@dataclass(frozen=True)
class Figures:
    messages: float
    fidelity: float
    """In percent."""


@dataclass(frozen=True)
class Trace:
    seconds: int
    items: list[Steps]

    def save(self, path: Path) -> None:
        rows = sorted((at, item, value) for item, steps in enumerate(self.items) for at, value in steps)
        path.write_text("time,item,value\n" + "".join(f"{at:.6f},i{item},{value}\n" for at, item, value in rows))


def poisson_times(rate: float, seconds: int, draws: random.Random) -> Iterator[float]:
    at = 0.0
    while (at := at + draws.expovariate(rate)) < seconds:
        yield at


def generate(items: int, rate: float, seconds: int, step: Callable[[random.Random], int]) -> Trace:
    """Items that each take a step at Poisson times."""
    draws, trace = random.Random(1), Trace(seconds, [[(0.0, 1000)] for _ in range(items)])
    for steps in trace.items:
        for at in poisson_times(rate, seconds, draws):
            steps.append((at, steps[-1][1] + step(draws)))
    return trace


def value_at(steps: Steps, at: float) -> int:
    return steps[max(bisect.bisect_right(steps, at, key=lambda step: step[0]) - 1, 0)][1]


def sleep_until(instant: float) -> None:
    time.sleep(max(instant - time.time(), 0))


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return int(probe.getsockname()[1])


@contextmanager
def serving(command: list[str | Path], port: int, log: Path) -> Iterator[None]:
    """Runs a server in the foreground, from when it listens on `port`."""
    with log.open("a") as output:
        server = subprocess.Popen(command, stdout=output, stderr=output)
    try:
        deadline = time.monotonic() + 20
        while True:
            if server.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"{command[0]} did not start:\n{log.read_text()}")
            try:
                socket.create_connection((HOST, port), timeout=1).close()
                break
            except OSError:
                time.sleep(0.05)
        yield
    finally:
        server.terminate()
        server.wait()


def emulate(binary: str, folder: Path, trace: Trace, source: str, rest: str, seeds: int = 1) -> list[Any]:
    """The reports of a scenario on `trace`, whose source has the fields `source` too."""
    trace.save(folder / "trace.csv")
    scenario = folder / "scenario.ron"
    scenario.write_text(f"""Scenario(
        duration: "{trace.seconds}s",
        sources: [(name: "source", items: File(path: "trace.csv", time_unit: "s"), {source})],
        {rest}
    )""")
    commands = ([binary, "run", str(scenario), "--json", "--set", f"seed={seed + 1}"] for seed in range(seeds))
    return [json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout) for command in commands]
