#!/usr/bin/env python3
"""Run the commands of Markdown pages (by default README.md), in order, as a reader would.

A block marked `sh` is run with `bash -e`. In a block marked `console`, each `$ ` command is
followed by its standard output, which must match; a line `...` stands for any lines. Each starts
in a scratch folder of links to the project's files, and `cargo install` installs into another.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

PROJECT = Path(__file__).resolve().parent.parent
BLOCK = re.compile(r"^```(sh|console)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
# A command, with the lines that a backslash joins to it.
PROMPT = re.compile(r"^\$ ((?:.*\\\n)*.*)\n", re.MULTILINE)
# .ci/run has run this by now.
TEST_COMMAND = re.compile(r"^cargo test *(#.*)?$", re.MULTILINE)


def run(script: str, capture: bool) -> str:
    print(f"$ {script.strip()}", flush=True)
    done = subprocess.run(
        ["bash", "-e", "-c", script],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE if capture else None,
        text=True,
    )
    if done.returncode != 0:
        sys.exit(f"exit status {done.returncode} from:\n{script}")
    return done.stdout or ""


def matches(expected: str, found: str) -> bool:
    lines = expected.rstrip("\n").splitlines()
    pattern = "".join(r"(?:.*\n)*?" if line == "..." else re.escape(line + "\n") for line in lines)
    return re.fullmatch(pattern, found) is not None


def run_transcript(transcript: str) -> None:
    before, *parts = PROMPT.split(transcript)
    if before.strip():
        sys.exit(f"a console block must start with `$ `:\n{transcript}")
    for command, expected in zip(parts[::2], parts[1::2], strict=True):
        found = run(command, capture=True)
        if not matches(expected, found):
            sys.exit(f"the page shows:\n{expected}\nbut the command printed:\n{found[:4000]}")


def enter(scratch: Path) -> None:
    """Move to a folder that looks like a fresh clone, but shares the project's build cache."""
    tracked = subprocess.check_output(["git", "ls-files", "-z"], cwd=PROJECT, text=True)
    (PROJECT / "target").mkdir(exist_ok=True)
    clone = scratch / "dublex"
    clone.mkdir()
    for name in {path.split("/")[0] for path in tracked.split("\0") if path} | {"target"}:
        (clone / name).symlink_to(PROJECT / name)
    os.chdir(clone)
    os.environ["CARGO_INSTALL_ROOT"] = str(scratch)
    os.environ["PATH"] = f"{scratch / 'bin'}{os.pathsep}{os.environ['PATH']}"


def main() -> None:
    pages = [Path(name) for name in sys.argv[1:]] or [PROJECT / "README.md"]
    blocks = [block for page in pages for block in BLOCK.findall(page.read_text(encoding="utf-8"))]
    if not blocks:
        sys.exit("there is no sh or console block to run")
    with tempfile.TemporaryDirectory() as scratch:
        enter(Path(scratch))
        for kind, text in blocks:
            if kind == "sh":
                run(TEST_COMMAND.sub("", text), capture=False)
            else:
                run_transcript(text)


if __name__ == "__main__":
    main()
