"""The table of genomes that the Snakemake workflow indexes, and what each one needs."""

import csv
import math
import re
from dataclasses import dataclass, field
from pathlib import Path

NAME = r"\w[\w .+-]*"
COLUMNS = ("name", "fasta", "shards", "mem_mb")
# gzip, bzip2, xz, zstd. They hold about four bases in a byte.
COMPRESSED = (b"\x1f\x8b", b"BZh", b"\xfd7zX", b"\x28\xb5\x2f\xfd")


@dataclass
class Genome:
    files: list[Path] = field(default_factory=list)
    chosen: dict[str, int] = field(default_factory=dict)
    # A guess, from the sizes of the files.
    megabases: float = 0.0

    def add(self, path: Path) -> None:
        with path.open("rb") as file:
            bases_a_byte = 4 if file.read(4).startswith(COMPRESSED) else 1
        self.megabases += path.stat().st_size * bases_a_byte / 1e6
        self.files.append(path)

    def shards(self, shard_mbp: float) -> int:
        return self.chosen.get("shards") or max(1, math.ceil(self.megabases / shard_mbp))

    def mem_mb(self) -> int:
        return self.chosen.get("mem_mb") or 500 + math.ceil(2 * self.megabases)


def read_table(table: Path) -> dict[str, Genome]:
    """Rows of one name make one genome. Relative paths start from the table's folder."""
    genomes: dict[str, Genome] = {}
    with table.open(newline="", encoding="utf-8-sig") as file:
        rows = csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE, restval="")
        if not set(COLUMNS[:2]) <= set(rows.fieldnames or ()):
            raise ValueError(f"{table}: the first line must have name and fasta, split by a tab")
        for row in rows:
            try:
                add_row(genomes, row, table.absolute().parent)
            except (ValueError, OSError) as error:
                raise ValueError(f"{table}, line {rows.line_num}: {error}") from None
    if not genomes:
        raise ValueError(f"{table} lists no genome")
    return genomes


def add_row(genomes: dict[str, Genome], row: dict[str, str], folder: Path) -> None:
    if not re.fullmatch(NAME, row["name"]):
        raise ValueError(f"the name {row['name']!r} may only have letters, digits, blanks and _.+-")
    if not row["fasta"]:
        raise ValueError("there is no fasta; are the columns split by a tab?")
    genome = genomes.setdefault(row["name"], Genome())
    genome.add(folder / row["fasta"])
    for column in COLUMNS[2:]:
        if value := row.get(column, "").strip():
            if not value.isdecimal() or int(value) == 0:
                raise ValueError(f"{column} must be a number from 1 up, not {value!r}")
            genome.chosen[column] = int(value)
