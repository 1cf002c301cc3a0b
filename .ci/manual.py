"""Runs the commands of the README, the guide and the page on rules, and checks the manual's output and links.

Usage: manual.py BINARY
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
EXECUTED = ["README.md", "docs/guide.md", "docs/rules.md"]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\]\(([^)\s]+)\)")


def anchors(page: Path) -> set[str]:
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


def broken_links(page: Path) -> list[str]:
    faults = []
    for link in LINK.findall(BLOCK.sub("", page.read_text())):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if "://" not in link and not (target.exists() and (not anchor or anchor in anchors(target))):
            faults.append(f"{page.name}: the link {link} leads nowhere")
    return faults


def missing_line(shown: str, printed: str) -> str | None:
    """The first line shown that the command did not print, in that order."""
    lines = iter(line.rstrip() for line in printed.splitlines())
    return next((line for line in shown.splitlines() if line.strip() not in ("", "...") and line not in lines), None)


def script(commands: str) -> str:
    """`.ci/run` has a step of its own for the tests. Other commands on driftline's own crate run in its folder."""
    if "cargo test\n" in commands and "\n    cargo test\n" not in (ROOT / ".ci/run").read_text():
        raise SystemExit(".ci/run does not run the README's test command")
    commands = commands.replace("cargo test\n", "")
    if "cargo new" in commands:
        # The checkout's lock file keeps the new crate to dependencies that are built already.
        return re.sub(r"(cargo new .*)", r'\1 && cp "$DRIFTLINE_SOURCE/Cargo.lock" .', commands)
    return re.sub(r"^(cargo .*)", r'(cd "$DRIFTLINE_SOURCE" && \1)', commands, flags=re.MULTILINE)


def failures(page: Path, binary: Path, scratch: Path) -> list[str]:
    shutil.copytree(ROOT / "examples", scratch / "examples")
    environment = {
        "CARGO_TARGET_DIR": str(ROOT / "target"),
        **os.environ,
        "PATH": f"{binary.parent}{os.pathsep}{os.environ['PATH']}",
        "DRIFTLINE_SOURCE": str(ROOT),
        "CARGO_INSTALL_ROOT": str(scratch / "installed"),
    }
    faults, printed = [], ""
    for language, text in BLOCK.findall(page.read_text()):
        if language == "ron":
            (scratch / "shown.ron").write_text(text)
            language, text = "sh", "driftline run shown.ron"
        if language == "sh":
            command = ["bash", "-euo", "pipefail", "-c", script(text)]
            done = subprocess.run(command, cwd=scratch, env=environment, capture_output=True, text=True)
            printed = done.stdout
            if done.returncode:
                faults.append(f"{page.name}: this fails:\n{text}{done.stderr}")
        elif language == "text" and (line := missing_line(text, printed)):
            faults.append(f"{page.name}: this is shown:\n{line}\nbut this is printed:\n{printed}")
    return faults


def main(binary: Path) -> int:
    pages = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
    faults = [fault for page in pages for fault in broken_links(page)]
    for page in EXECUTED:
        with tempfile.TemporaryDirectory() as scratch:
            faults += failures(ROOT / page, binary, Path(scratch))
    print("\n".join(faults) or "The manual's commands, output and links are right.")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve()) if len(sys.argv) == 2 else __doc__)
