#!/usr/bin/env python3
"""Write the benchmark genomes as FOLDER/NAME.fa.

The real ones are unpacked from Debian's example packages, which needs apt-get (after
`apt-get update`) and dpkg-deb, but no root. The others are derived with fixed seeds.
"""

import argparse
import gzip
import itertools
import random
import subprocess
import tempfile
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

BASES = b"ACGT"
LINE = 80
REPEAT_LENGTH = 50_000_000

Fasta = Iterator[bytes]


def record(name: str, letters: bytes | bytearray) -> Fasta:
    yield f">{name}\n".encode()
    for start in range(0, len(letters), LINE):
        yield bytes(letters[start : start + LINE]) + b"\n"


def from_debian(package: str, pattern: str, folder: Path) -> Fasta:
    """The gzipped files of a package's documentation that match a pattern."""
    unpacked = folder / "packages" / package
    if not unpacked.exists():
        unpacked.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            subprocess.run(["apt-get", "-qq", "download", package], cwd=scratch, check=True)
            [archive] = Path(scratch).glob("*.deb")
            subprocess.run(["dpkg-deb", "--extract", archive, Path(scratch, "tree")], check=True)
            Path(scratch, "tree").rename(unpacked)
    files = sorted(unpacked.glob(f"usr/share/doc/**/{pattern}"))
    if not files:
        raise SystemExit(f"{unpacked} holds no {pattern}")
    for file in files:
        with gzip.open(file) as fasta:
            yield fasta.read().rstrip() + b"\n"


def chromosome(folder: Path) -> bytes:
    _, _, lines = write("chrX", folder).read_bytes().partition(b"\n")
    return lines.replace(b"\n", b"")


def substitute(letters: bytes, share: float, rng: random.Random) -> bytearray:
    changed = bytearray(letters)
    for _ in range(int(share * len(letters))):
        place = rng.randrange(len(letters))
        changed[place] = rng.choice([base for base in BASES if base != changed[place]])
    return changed


def pangenome(folder: Path) -> Fasta:
    rng = random.Random("pangenome")
    ancestor = chromosome(folder)[20_000_000:22_000_000]
    for number in range(1, 51):
        yield from record(f"hap{number}", substitute(ancestor, 0.001, rng))


def satellite(_: Path) -> Fasta:
    rng = random.Random("satellite")
    monomer = bytes(rng.choices(BASES, k=171))
    higher_order = b"".join([substitute(monomer, 0.2, rng) for _copy in range(12)])
    array = higher_order * (REPEAT_LENGTH // len(higher_order))
    return record("satellite", substitute(array, 0.01, rng))


def scaffolds(folder: Path) -> Fasta:
    rng = random.Random("scaffolds")
    bases = chromosome(folder).replace(b"N", b"")
    end = 0
    while (start := end) < len(bases):
        end += rng.randint(10, 56)
        yield from record(f"scaffold_{start}", bases[start:end])


def tandem(name: str, unit: bytes, _: Path) -> Fasta:
    return record(name, (unit * (REPEAT_LENGTH // len(unit) + 1))[:REPEAT_LENGTH])


def giga(copies: int, folder: Path) -> Fasta:
    """Copies of chrX that keep its repeats and share few with each other.

    There are 48 ways to rename the bases and choose a direction. Later copies use them
    again, with every 16th base changed.
    """
    letters = chromosome(folder)
    renamings = [bytes.maketrans(BASES, bytes(order)) for order in itertools.permutations(BASES)]
    for number in range(copies):
        lap, way = divmod(number, 2 * len(renamings))
        backwards, renaming = divmod(way, len(renamings))
        copy = bytearray(letters.translate(renamings[renaming]))
        if backwards:
            copy.reverse()
        if lap:
            copy[::16] = copy[::16].translate(bytes.maketrans(BASES, b"CGTA"))
        yield from record(f"copy{number + 1}", copy)


UNIT171 = bytes(random.Random("unit171").choices(BASES, k=171))
ragout = partial(from_debian, "ragout-examples")
smalt = partial(from_debian, "smalt-examples")

GENOMES: dict[str, tuple[str, Callable[[Path], Iterable[bytes]]]] = {
    "ecoli": ("4.6 Mbp: E. coli K-12 MG1655", partial(ragout, "references/MG1655-K12.fasta.gz")),
    "pfal": ("23 Mbp: P. falciparum, 81% AT", partial(smalt, "genome_1.fa.gz")),
    "strains": ("48 Mbp: 16 strains of four bacteria", partial(ragout, "references/*.fasta.gz")),
    "chrX": ("70 Mbp: the start of GRCh37's chrX", partial(smalt, "hs37chrXtrunc.fa.gz")),
    "pangenome": ("100 Mbp: 50 copies of 2 Mbp of chrX, 0.1% substituted", pangenome),
    "satellite": ("50 Mbp: a repeat of 12 x 171 bases, 1% substituted", satellite),
    "scaffolds": ("66 Mbp: chrX in 2 million records of 10 to 56 bases", scaffolds),
    "polya": ("50 Mbp: A repeated", partial(tandem, "polya", b"A")),
    "unit2": ("50 Mbp: AC repeated", partial(tandem, "unit2", b"AC")),
    "unit6": ("50 Mbp: TTAGGG repeated", partial(tandem, "unit6", b"TTAGGG")),
    "unit171": ("50 Mbp: 171 random bases repeated", partial(tandem, "unit171", UNIT171)),
    "giga1": ("1.0 Gbp: 15 recoded copies of chrX", partial(giga, 15)),
    "giga3": ("3.1 Gbp: 44 copies, the size of a human genome", partial(giga, 44)),
    "giga5": ("4.9 Gbp: 70 copies, more than 2^32 bases", partial(giga, 70)),
}


def write(name: str, folder: Path) -> Path:
    """Write a genome unless it is there; an interrupted run leaves none half written."""
    path = folder / f"{name}.fa"
    if not path.exists():
        unfinished = folder / f"{name}.unfinished"
        with unfinished.open("wb") as file:
            file.writelines(GENOMES[name][1](folder))
        unfinished.rename(path)
    return path


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="\n".join(f"{name:<10} {about}" for name, (about, _) in GENOMES.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("folder", metavar="FOLDER", type=Path)
    small = [name for name in GENOMES if not name.startswith("giga")]
    parser.add_argument(
        "names", metavar="NAME", nargs="*", default=small, help="default: all but giga*"
    )
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in GENOMES]:
        parser.error(f"no genome is called {unknown[0]}; there are {', '.join(GENOMES)}")
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for name in arguments.names:
        print(write(name, arguments.folder.resolve()))


if __name__ == "__main__":
    main()
