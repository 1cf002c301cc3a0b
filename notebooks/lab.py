"""What the notebooks share: running the binary, and plotting and saving its tables.

The binary is $DRIFTLINE, or else the checkout's release build. With $DRIFTLINE_QUICK set, every
experiment is cut down, and its figures mean little.
"""

import itertools
import json
import os
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullFormatter

ROOT = Path(__file__).resolve().parent.parent
BINARY = os.environ.get("DRIFTLINE", str(ROOT / "target/release/driftline"))
RESULTS = Path(os.environ.get("DRIFTLINE_RESULTS", ROOT / "target/notebooks"))
QUICK = bool(os.environ.get("DRIFTLINE_QUICK"))

pd.set_option("display.max_colwidth", None)
plt.rcParams.update(
    {
        "figure.figsize": (8, 4),
        "axes.grid": True,
        "grid.alpha": 0.3,
        "figure.autolayout": True,
        "figure.max_open_warning": 0,
    }
)


def driftline(*arguments: str, overrides: Mapping[str, object] | None = None) -> Any:
    """The JSON answer of one command."""
    flags = [f"--set={path}={value}" for path, value in (overrides or {}).items()]
    done = subprocess.run([BINARY, *arguments, *flags, "--json"], capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return json.loads(done.stdout)


def sweep(
    scenario: str, *flags: str, overrides: Mapping[str, object] | None = None, quick: str = "200s"
) -> pd.DataFrame:
    """A row for each run of a sweep, with varied fields named by their last part.

    `quick` is the duration when experiments are cut down.
    """
    if QUICK:
        overrides = {**(overrides or {}), "duration": quick}
        flags = (*(flag for flag in flags if not flag.startswith("--seeds")), "--seeds=2")
    with tempfile.TemporaryDirectory() as folder:
        driftline("sweep", scenario, *flags, "--out", folder, overrides=overrides)
        runs = pd.read_csv(Path(folder) / "runs.csv")
    names = {path: path.rsplit(".", 1)[-1] for path in runs.columns if "." in path}
    # A varied field hides a measure of the same name; two fields with one last part keep their paths.
    names = {path: name for path, name in names.items() if list(names.values()).count(name) == 1}
    return runs.drop(columns=list(names.values()), errors="ignore").rename(columns=names)


def follow(scenario: str, node: str, overrides: Mapping[str, object] | None = None) -> pd.DataFrame:
    """Every value that `node` takes in one run, beside the changes at the source."""
    with tempfile.TemporaryDirectory() as folder:
        driftline("run", scenario, "--out", folder, "--follow", node, overrides=overrides)
        return pd.read_csv(Path(folder) / "follow.csv")


def held(rows: pd.DataFrame, at_source: bool, column: str = "value") -> pd.DataFrame:
    """What the source or the followed node holds from each time on, with a column for each item."""
    rows = rows[(rows["event"] == "change") == at_source]
    return rows.pivot_table(index="time_s", columns="item", values=column, aggfunc="last").ffill()


def by_seed(runs: pd.DataFrame, y: str = "loss_percent", **where: object) -> "pd.Series[float]":
    """The mean of `y` for each seed, over the runs whose fields have these values."""
    for field, value in where.items():
        runs = runs[runs[field] == value]
    if runs.empty:
        raise KeyError(f"no run has {where}")
    return runs.groupby("seed")[y].mean()


def milliseconds(durations: "pd.Series[str]") -> "pd.Series[float]":
    """Durations such as "5ms" as numbers."""
    return pd.to_timedelta(durations).dt.total_seconds() * 1000


def means(runs: pd.DataFrame, x: str, by: str | list[str], y: str = "loss_percent") -> pd.DataFrame:
    """The mean of `y` over seeds: a row for each `x`, and a column for each `by`."""
    return runs.pivot_table(index=x, columns=by, values=y, sort=False)


def plot(table: pd.DataFrame, title: str, x: str, y: str = "Loss of fidelity, %", log: str = "y") -> Axes:
    """A line for each column. `log` names the logarithmic axes."""
    axes = table.plot(marker="o", title=title, xlabel=x, ylabel=y, logx="x" in log, logy="y" in log)
    for name, axis in (("x", axes.xaxis), ("y", axes.yaxis)):
        if name in log:
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
            low, high = axis.get_view_interval()
            narrow = FuncFormatter(lambda value, _: f"{value:,.10g}" if f"{value:e}"[0] in "235" else "")
            axis.set_minor_formatter(narrow if high < 30 * low else NullFormatter())
    axes.legend(title=", ".join(str(name) for name in table.columns.names if name), loc=(1.02, 0), frameon=False)
    return axes


def steps(lines: Mapping[str, "pd.Series[float]"], title: str, x: str, y: str) -> Axes:
    """Each series as a step function of its index, in a figure of their own."""
    _, axes = plt.subplots()
    for (name, line), style in zip(lines.items(), itertools.cycle(["-", "--", ":", "-."]), strict=False):
        axes.step(line.index, line, where="post", label=name, linestyle=style)
    axes.set(title=title, xlabel=x, ylabel=y)
    axes.legend(loc=(1.02, 0), frameon=False)
    return axes


def save(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """Saves a table as Markdown for the manual, and returns it to be shown."""
    rows = [list(table.columns), ["---"] * len(table.columns), *table.astype(str).to_numpy().tolist()]
    RESULTS.mkdir(parents=True, exist_ok=True)
    (RESULTS / f"{name}.md").write_text("".join(f"| {' | '.join(row)} |\n" for row in rows))
    return table
