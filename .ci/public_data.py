"""Checks of the binary on public data that the repository does not carry.

Usage: public_data.py BINARY DATA_FOLDER
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any


def driftline(binary: str, *arguments: str | Path) -> Any:
    """The JSON answer of one command."""
    return json.loads(subprocess.run([binary, *arguments, "--json"], check=True, stdout=subprocess.PIPE).stdout)


def u_curve(binary: str, data: Path, scratch: Path) -> list[str]:
    """On real prices, a chain and a star both lose clearly more than a moderate degree."""
    scenario = scratch / "stocks.ron"
    scenario.write_text(f"""Scenario(
        sources: [(name: "exchange", items: File(path: {json.dumps(str(data / "traces/stocks.csv"))}))],
        network: Routers(), cost: (send: "12.5ms"), repositories: [(name: "repo", count: 100, wants: Mix())],
    )""")
    chain, middle, star = (
        driftline(binary, "run", scenario, "--set", f"overlay.degree={degree}")["loss_percent"]
        for degree in (1, 6, 100)
    )
    return [] if min(chain, star) > 1.5 * middle else [f"no U-curve: {chain}, {middle}, {star}"]


def main(binary: str, data: str) -> int:
    checks = [u_curve]
    failed = 0
    with tempfile.TemporaryDirectory() as scratch:
        for check in checks:
            faults = check(binary, Path(data).resolve(), Path(scratch))
            failed += bool(faults)
            for fault in faults:
                print(f"{check.__name__}: {fault}")
    print(f"{len(checks) - failed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
