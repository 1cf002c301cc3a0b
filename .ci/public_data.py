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


# What a user would have to say about the files that do not settle their own reading.
OPTIONS = {
    "lean_ibm_ticks.csv": ["--time-unit", "ms"],
    "sp500_us_dates.csv": ["--time-format", "month-first"],
}


def expected(folder: Path) -> dict[str, Any]:
    answers: dict[str, Any] = json.loads((folder / "expected.json").read_text())
    return {name: answer for name, answer in answers.items() if not name.startswith("_")}


def differences(name: str, pairs: dict[str, tuple[float | None, float]]) -> list[str]:
    return [
        f"{name}: {key} is {found}, not {wanted}"
        for key, (found, wanted) in pairs.items()
        if found is None or abs(found - wanted) > 1e-6
    ]


def wild_traces(binary: str, data: Path, scratch: Path) -> list[str]:
    """Each file gives its known samples, and a scenario that runs."""
    faults = []
    for name, answer in expected(data / "wild").items():
        options = OPTIONS.get(name, []) if answer.get("needs_options") else []
        found = driftline(binary, "inspect", data / "wild" / name, *options)
        items = {item["name"]: item for item in found["items"]}
        pairs = {"span": (found["span_s"], answer["span_seconds"]), "start": (found["start_s"], answer["first_time"])}
        for item, figures in answer["items"].items():
            for key in ("samples", "min", "max") if figures["samples"] else ():
                pairs[f"{item} {key}"] = (items.get(item, {}).get(key), figures[key])
        faults += differences(name, pairs)
        written = driftline(binary, "init", scratch / f"{name}.ron", "--trace", data / "wild" / name, *options)
        driftline(binary, "run", written["path"])
    return faults


def topologies(binary: str, data: Path, scratch: Path) -> list[str]:
    """Each file gives its known shape and delays, and carries a run."""
    faults = []
    for name, answer in expected(data / "topologies").items():
        path = data / "topologies" / name
        found = driftline(binary, "inspect", path, "--round-trip", "false")
        keys = {"nodes": "nodes", "records": "edges", "links": "distinct_pairs", "components": "components"}
        pairs = {ours: (found[ours], answer[theirs]) for ours, theirs in keys.items()}
        for key in ("min", "max") if "latency" in answer else ():
            pairs[key] = (found["delay_ms"][key], answer["latency"][key])
        faults += differences(name, pairs)
        driftline(binary, "run", driftline(binary, "init", scratch / f"{name}.ron", "--topology", path)["path"])
    return faults


def main(binary: str, data: str) -> int:
    checks = [u_curve, wild_traces, topologies]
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
