"""Opens each kind of report.html, and each saved plot, in headless Chromium.

Usage: pages.py BINARY FOLDER. The results and screenshots of them stay in FOLDER.
"""

import json
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from playwright.sync_api import Browser, Page, sync_playwright

HOSTILE = "</script><b>"
LONG = "a-very-long-name-of-a-regional-warehouse-temperature-gateway-WWW"
AWKWARD = f"""(
    duration: "10m", network: Fixed("80ms"), cost: (send: "20ms"),
    sources: [
        (name: "{HOSTILE}", items: Stocks(count: 3, changes_per_second: 2)),
        (name: "s", items: Inline({{"{HOSTILE}&amp;": [(0, 1000000000000.01), (60, 1000000000000.09)]}})),
    ],
    repositories: [(name: "{LONG}", count: 5, wants: All(0.02))],
    events: [
        Crash(node: "{HOSTILE}", at: "100s", down: "20s"), Crash(node: "{LONG}-1", at: "101s", down: "1m"),
        Cut(node: "s", at: "50s", down: "20s"),
    ],
    overlay: Lela(degree: 2, heartbeat: "5s"),
)"""
OVERLAYS = ",".join(f'Lela(degree: {degree}, heartbeat: "5s", preference: Load)' for degree in range(1, 5))
CASES: dict[str, list[str]] = {
    "run": ["run", "storm"],
    "run-awkward": ["run", "awkward.ron"],
    "run-reads": ["run", "cdn"],
    "run-queries": ["run", "portfolio"],
    "run-large": [
        *["run", "cooperation", "--set=repositories.repo.count=10000", "--set=duration=20s"],
        *["--set=overlay=Lela(degree: 4, candidates: 32)", "--set=sources.exchange.items.count=20"],
    ],
    "sweep": ["sweep", "market-feed", "--set=duration=20s", "--minimize=bytes.total", "--require=latency_ms.p99<=50"],
    "sweep-names": ["sweep", "awkward.ron", f"--vary=overlay={OVERLAYS}", "--vary=filter=Naive,Centralized"],
    "sweep-many": ["sweep", "awkward.ron", "--vary=overlay.degree=1..3", "--vary=seed=1..30", "--seeds=1"],
    "stress": ["stress", "cooperation", "--set=duration=5m", "--set=repositories.repo.count=20", "--seeds=2"],
    "stress-designs": ["stress", "awkward.ron", f"--vary=overlay={OVERLAYS}", "--require=error.mean<=2"],
    "tune": ["tune", "telemetry", "--set=duration=4h", "--minimize=bytes.total", "--require=error.rms<=0.6"],
    "tune-fidelity": ["tune", "starter", "--set=duration=5m", "--min-fidelity=99"],
}
MOST_BYTES = 5_000_000
SCREENS = {"desk": 1100, "phone": 360}
UNITS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "min": 60, "h": 3600, "d": 86400, "kB": 1e3, "MB": 1e6, "GB": 1e9}

# The labels of any plot that stick out of it, meet another, or are too small to read.
BAD_LABELS = """() => [...document.querySelectorAll("svg")].flatMap(svg => {
    const frame = svg.getBoundingClientRect();
    const boxes = [...svg.querySelectorAll("text")].map(text => [text.textContent, text.getBoundingClientRect()]);
    const meet = (a, b) => a.left < b.right && b.left < a.right && a.top + 1 < b.bottom && b.top + 1 < a.bottom;
    return boxes.flatMap(([text, box], at) => [
        ...(box.left < frame.left || box.right > frame.right || box.bottom > frame.bottom ? [`${text} is clipped`] : []),
        ...(box.height < 10 ? [`${text} is tiny`] : []),
        ...boxes.slice(0, at).filter(([, other]) => meet(box, other)).map(([other]) => `${text} meets ${other}`),
    ]);
})"""
ROWS = "rows => rows.map(row => [...row.cells].map(cell => [cell.textContent.trim(), cell.dataset.n]))"


def lookup(results: Any, key: str) -> Any:
    for step in key.split("."):
        results = results[step]
    return results


def shows(text: str, value: float, key: str) -> bool:
    """Whether `text` is `value` to the three digits that a page gives."""
    number, _, unit = text.strip().rstrip("%").replace(",", "").partition(" ")
    shown = float(number) * UNITS.get(unit, 1) * (1e3 if "_ms" in key else 1)
    return abs(shown - value) <= (0.006 if "fidelity" in key else 0.006 * abs(value))


def rows_of(page: Page, table: str) -> list[dict[str, list[str]]]:
    headings = page.locator(f"#{table} th").all_inner_texts()
    cells = page.locator(f"#{table} tbody tr").evaluate_all(ROWS)
    return [dict(zip((heading.strip() for heading in headings), row, strict=True)) for row in cells]


def wrong_figures(page: Page, kind: str, results: Any) -> Iterator[str]:
    compared = [
        (fact.inner_text(), lookup(results, key), key)
        for fact in page.locator("[data-key]").all()
        if (key := fact.get_attribute("data-key"))
    ]
    if kind == "run":
        nodes, items = ({one["name"]: one for one in results[key]} for key in ("nodes", "items"))
        for row in rows_of(page, "nodes"):
            node = nodes[row["Node"][0]]
            compared.append((row["Messages sent"][0], node["sent"], "sent"))
            if node["wanted"]:
                compared.append((row["Fidelity"][0], node["fidelity_percent"], "fidelity"))
                compared.append((row["Latency, p99"][0] or "0", node["latency_ms"]["p99"], "latency_ms"))
        for row in rows_of(page, "items"):
            if error := items[row["Item"][0]]["error"]:
                compared.append((row["RMS error"][0], error["rms"], "error"))
    elif kind == "sweep":
        for row, point in zip(rows_of(page, "settings"), results["points"], strict=True):
            compared.append((row["Messages"][0].split(" ")[0], point["messages"]["mean"], "messages"))
            compared += [(row[key][0].split(" ")[0], one["mean"], "") for key, one in point["measures"].items()]
    elif kind == "stress":
        for row, design in zip(rows_of(page, "designs"), results["designs"], strict=True):
            compared.append((row["Highest rate"][0] or "0", design["max_rate"] or 0, "rate"))
    else:
        for row, design in zip(rows_of(page, "designs"), results["frontier"], strict=True):
            compared.append((row["Bytes"][0], design["bytes"], "bytes"))
    if len(compared) < 3:
        yield "there are hardly any figures"
    yield from (
        f"{key} is shown as {text}, not {value}" for text, value, key in compared if not shows(text, value, key)
    )


def wrong_sorting(page: Page) -> Iterator[str]:
    for table in page.locator("table").all():
        for heading in table.locator("th:not(.text)").all()[:2]:
            column = heading.evaluate("heading => heading.cellIndex")
            for descending in (False, True):
                heading.locator("button").click()
                cells = table.locator("tbody tr").evaluate_all(ROWS)
                numbers = [float(row[column][1]) for row in cells if row[column][1]]
                blanks_are_last = all(row[column][1] for row in cells[: len(numbers)])
                if numbers != sorted(numbers, reverse=descending) or not blanks_are_last:
                    yield f"{heading.inner_text()} does not sort"


def faults_of_page(browser: Browser, folder: Path, results: Any) -> Iterator[str]:
    path, page = folder / "report.html", browser.new_page()
    noise: list[str] = []
    page.on("console", lambda message: noise.append(f"the console says {message.text}"))
    page.on("pageerror", lambda error: noise.append(f"the script fails: {error}"))
    page.on("request", lambda request: noise.extend([f"it asks for {request.url}"] * (request.url != path.as_uri())))
    page.goto(path.as_uri())
    for name, width in SCREENS.items():
        page.set_viewport_size({"width": width, "height": 800})
        yield from page.evaluate(BAD_LABELS)
        if page.evaluate("document.documentElement.scrollWidth") > width:
            yield f"it is too wide for a {name}"
        page.screenshot(path=folder / f"{name}.png", full_page=True)
    page.pdf(path=folder / "print.pdf", page_ranges="1-6")
    text = page.locator("body").inner_text()
    if path.stat().st_size > MOST_BYTES or ("large" in folder.name and "left out" not in text):
        yield "it is too large, or does not say what it leaves out"
    if page.locator("script").count() != 1 or page.locator("b").count() > 1:
        yield "a name has become markup"
    if "awkward" in folder.name and HOSTILE not in page.locator("#nodes").inner_text():
        yield "a name is not shown as it was written"
    if re.search(r"\b(NaN|inf)\b", text):
        yield "it shows something that is no number"
    yield from wrong_figures(page, folder.name.split("-")[0], results)
    yield from wrong_sorting(page)
    yield from noise
    (folder / "again").mkdir()
    (folder / "again/scenario.ron").write_text(page.locator("#scenario").inner_text())
    (folder / "again/command").write_text(page.locator("#command").inner_text())
    page.close()


def faults_of_plots(browser: Browser, folder: Path) -> Iterator[str]:
    page = browser.new_page(viewport={"width": 880, "height": 500})
    for plot in folder.glob("*.svg"):
        page.set_content(plot.read_text())
        yield from (f"{plot.name}: {fault}" for fault in page.evaluate(BAD_LABELS))
        page.screenshot(path=plot.with_suffix(".png"), full_page=True)
    page.close()


def results_of(command: list[str], folder: Path) -> Any:
    results = json.loads(subprocess.run([*command, "--json"], cwd=folder, check=True, capture_output=True).stdout)
    return {key: value for key, value in results.items() if key != "timing"}


def main(binary: Path, root: Path) -> int:
    shutil.rmtree(root, ignore_errors=True)
    root.mkdir(parents=True)
    (root / "awkward.ron").write_text(AWKWARD)
    failed = 0
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for name, arguments in CASES.items():
            results = results_of([str(binary), *arguments, f"--out={name}/"], root)
            faults = [*faults_of_page(browser, root / name, results), *faults_of_plots(browser, root / name)]
            again = root / name / "again"
            if results_of([str(binary), *shlex.split((again / "command").read_text())[1:]], again) != results:
                faults.append("the command at its end gives other results")
            print(f"{name}: {'; '.join(dict.fromkeys(faults))[:2000] or 'fine'}", flush=True)
            failed += bool(faults)
    return failed


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve()))
