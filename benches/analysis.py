#!/usr/bin/env python3
"""Times `dublex mems` beside MUMmer, and `dublex mappability` beside `dublex build`.

Runs alternate, each is a whole process that writes its output to a file, and medians are
reported. Needs Linux, `mummer` and a release build.
"""

import argparse
import gzip
import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

Command = list[str | Path]


def timed(command: Command, output: Path) -> float:
    """The seconds that a command takes."""
    with output.open("wb") as out:
        start = time.perf_counter()
        done = subprocess.run(command, stdout=out, stderr=subprocess.PIPE, check=False)
        seconds = time.perf_counter() - start
    if done.returncode != 0:
        sys.exit(f"{command[0]} failed: {done.stderr.decode()}")
    return seconds


def medians(jobs: dict[str, Callable[[], float]], runs: int) -> list[float]:
    """Runs the jobs in turn, and prints and returns their median times."""
    rounds = [[job() for job in jobs.values()] for _ in range(runs)]
    columns = list(zip(*rounds))
    for name, times in zip(jobs, columns):
        spread = f"{min(times):.3f} to {max(times):.3f}"
        print(f"  {name:<26}{statistics.median(times):7.3f} s  ({spread})")
    return [statistics.median(times) for times in columns]


def peak_unmapped(command: Command) -> int:
    """The most resident bytes that no file backs, sampled every millisecond."""
    peak = 0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            for line in Path(f"/proc/{process.pid}/status").read_text().splitlines():
                if line.startswith("RssAnon:"):
                    peak = max(peak, 1024 * int(line.split()[1]))
            time.sleep(0.001)
    if process.returncode != 0:
        sys.exit(f"{command[0]} failed")
    return peak


def matches(path: Path) -> list[tuple[str, str]]:
    """Each line of MUMmer's format with its header, sorted."""
    found, header = [], ""
    for line in path.read_text().splitlines():
        if line.startswith(">"):
            header = line
        else:
            found.append((header, line))
    return sorted(found)


def plain(path: Path, copy: Path) -> Path:
    """An uncompressed copy, which is all that MUMmer reads."""
    data = path.read_bytes()
    copy.write_bytes(gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data)
    return copy


def dublex(args: argparse.Namespace, *words: str | Path) -> Command:
    """A quiet dublex command on the chosen threads."""
    return [args.dublex, *words, "-q", "-t", str(args.threads)]


def bench_mems(args: argparse.Namespace, folder: Path) -> None:
    """`build` and `mems` together against `mummer`, which also indexes and then matches."""
    print(f"Matches of {args.query.name} against {args.reference.name}")
    reference = plain(args.reference, folder / "reference.fa")
    query = plain(args.query, folder / "query.fa")
    index, ours, theirs = folder / "reference.dbx", folder / "ours", folder / "theirs"
    build = dublex(args, "build", reference, "-o", index)
    mems = dublex(args, "mems", index, query, "--format", "mummer")
    flags = ["-maxmatch", "-b", "-c", "-n", "-F", "-l", "20"]
    jobs = {
        "dublex build and mems": lambda: timed(build, ours) + timed(mems, ours),
        "mummer -maxmatch": lambda: timed(["mummer", *flags, reference, query], theirs),
    }
    our_time, their_time = medians(jobs, args.runs)
    found = matches(ours)
    if not found or found != matches(theirs):
        sys.exit("the matches differ, or there are none")
    print(f"  {len(found)} equal matches, {their_time / our_time:.1f} times as fast")


def bench_mappability(args: argparse.Namespace, folder: Path) -> None:
    """`mappability` against the build of the same genome."""
    print(f"Mappability of {args.genome.name}")
    index, track = folder / "genome.dbx", folder / "track"
    build = dublex(args, "build", args.genome, "-o", index)
    mappability = dublex(args, "mappability", index, "-k", str(args.k))
    jobs = {
        "dublex build": lambda: timed(build, track),
        f"dublex mappability -k {args.k}": lambda: timed(mappability, track),
    }
    build_time, our_time = medians(jobs, args.runs)
    info = subprocess.check_output(dublex(args, "info", index, "--json"))
    memory = peak_unmapped(mappability) / json.loads(info)["suffixes"]
    ratio = our_time / build_time
    print(f"  {ratio:.1f} times the build, {memory:.2f} bytes a base beyond the index")


def main() -> None:
    """Runs both comparisons."""
    release = Path(__file__).parent.parent / "target/release/dublex"
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path, help="for mems, such as E. coli K-12")
    parser.add_argument("query", type=Path, help="for mems, such as E. coli DH1")
    parser.add_argument("genome", type=Path, help="for mappability, such as chrX")
    parser.add_argument("-k", type=int, default=50, help="default: 50")
    parser.add_argument("--threads", type=int, default=2, help="default: 2")
    parser.add_argument("--runs", type=int, default=5, help="default: 5")
    parser.add_argument("--dublex", default=release, help="default: the release build")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench_mems(args, Path(folder))
        bench_mappability(args, Path(folder))


if __name__ == "__main__":
    main()
