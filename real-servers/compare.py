"""Runs each case against a real server and through driftline, and prints both."""

import argparse
import shutil
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import http_cache
import mqtt
from replay import Figures

Case = mqtt.Case | http_cache.Case

CASES: list[Case] = [
    mqtt.Case("Mosquitto, uplink 55% full", load=0.55),
    mqtt.Case("Mosquitto, 90% full", load=0.9),
    mqtt.Case("Mosquitto, 155% full", load=1.55),
    mqtt.Case("The same, QoS 1 and a queue of 5", load=1.55, max_queued_messages=5),
    http_cache.Case("nginx, 5 reads a second", pages=40, reads_per_second=5),
    http_cache.Case("nginx, a read every 10 s", pages=400, reads_per_second=0.1),
    http_cache.Case("The same, stale while revalidating", pages=400, reads_per_second=0.1, serves_stale=True),
]
# Seconds, and the greatest gaps allowed: in messages as a percentage, and in fidelity in points.
FULL = (120, 3.0, 2.0)
QUICK = (25, 12.0, 8.0)


def compare(case: Case, binary: str, seconds: int, delay: int) -> tuple[Figures, Figures]:
    """The real figures and the predicted ones."""
    time.sleep(delay)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # Under root, the servers work as users of their own.
        folder.chmod(0o755)
        trace = case.trace(seconds)
        return case.measure(trace, folder), case.predict(trace, folder, binary)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("--quick", action="store_true", help="a short run, with margins for a noisy machine")
    arguments = parser.parse_args()
    if missing := [server for server in ("mosquitto", "nginx") if shutil.which(server) is None]:
        sys.exit(f"cannot find {' or '.join(missing)}; on Debian, install mosquitto and nginx-light")
    seconds, message_margin, fidelity_margin = QUICK if arguments.quick else FULL
    print(f"Replaying {seconds} s of each case, side by side", file=sys.stderr)
    with ProcessPoolExecutor(len(CASES)) as pool:
        # The cases start apart, so that one's start does not delay another's.
        runs = [pool.submit(compare, case, arguments.binary, seconds, 2 * at) for at, case in enumerate(CASES)]
        results = [run.result() for run in runs]

    print(f"{'':36}{'Messages':^27}{'Fidelity, %':^27}\n{'':36}" + f"{'real':>7}{'predicted':>11}{'gap':>7}  " * 2)
    misses = 0
    for case, (real, predicted) in zip(CASES, results, strict=True):
        more, fresher = 100 * (predicted.messages / real.messages - 1), predicted.fidelity - real.fidelity
        missed = abs(more) > message_margin or abs(fresher) > fidelity_margin
        misses += missed
        print(
            f"{case.name:36}{real.messages:7,.0f}{predicted.messages:11,.0f}{more:+6.1f}%  "
            f"{real.fidelity:7.1f}{predicted.fidelity:11.1f}{fresher:+7.1f}{'  miss' if missed else ''}"
        )
    print(f"{len(CASES) - misses} of {len(CASES)} within {message_margin:g}% and {fidelity_margin:g} points")
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main())
