"""publish.py [RUN]: carries the benchmark's figures into the documents.

RUN is the bench-tables.md that `make bench` wrote. Each table in docs/benchmarks.md is a choice of
rows and columns from a table under the same heading there, and gets that table's figures. Sections
that the run lacks stay as they are. The README's table and the charts are then made from the page.
"""

import re
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
DOCS = HERE.parents[1] / "docs"
PAGE = DOCS / "benchmarks.md"
README = HERE.parents[1] / "README.md"

KEY_COLUMNS = ("Codec", "Model", "Age", "Data")
UNFIT_RUN = re.compile(r"\*\*(A smoke run|This run has|.* is left out).*")
HEADING_OR_TABLE = re.compile(r"^## (.*)|^(\|.*\n)(\|[-:|]+\n)((?:\|.*\n)+)", re.M)

Row = dict[str, str]


class PublishError(Exception):
    pass


# ---- Markdown tables ----


@dataclass
class Table:
    section: str
    columns: list[str]
    rows: list[Row]
    body: slice  # where the rows are in the text

    def row(self, key: Row) -> Row:
        for row in self.rows:
            if key.items() <= row.items():
                return row
        raise PublishError(f"{self.section}: no row for {', '.join(key.values())}")


def cells_of(line: str) -> list[str]:
    return [cell.strip() for cell in line.strip()[1:-1].split("|")]


def tables_of(text: str) -> Iterator[Table]:
    section = ""
    for found in HEADING_OR_TABLE.finditer(text):
        if found[1]:
            section = found[1]
            continue
        columns = cells_of(found[2])
        rows = [dict(zip(columns, cells_of(line))) for line in found[4].splitlines()]
        yield Table(section, columns, rows, slice(*found.span(4)))


def find_table(text: str, section: str, columns: list[str], index: int = 0) -> Table:
    """Of the section's tables that have these columns, the one at `index`."""
    found = [t for t in tables_of(text) if t.section == section and {*columns} <= {*t.columns}]
    if index >= len(found):
        raise PublishError(f"{section}: too few tables have the columns {', '.join(columns)}")
    return found[index]


def with_rows(text: str, table: Table, rows: list[list[str]]) -> str:
    lines = "".join(f"| {' | '.join(cells)} |\n" for cells in rows)
    return text[: table.body.start] + lines + text[table.body.stop :]


# ---- The page ----


def refreshed_page(page: str, run: str) -> str:
    if unfit := UNFIT_RUN.search(run):
        raise PublishError(f"the run is not one to publish: {unfit[0]}")
    measured = {table.section for table in tables_of(run)}
    seen = Counter[tuple[str, ...]]()
    changes = []
    for table in tables_of(page):
        if table.section not in measured:
            continue
        shape = (table.section, *table.columns)
        source = find_table(run, table.section, table.columns, seen[shape])
        seen[shape] += 1
        keys = [{c: row[c] for c in KEY_COLUMNS if c in row} for row in table.rows]
        changes.append((table, [[source.row(key)[c] for c in table.columns] for key in keys]))
    for table, rows in reversed(changes):
        page = with_rows(page, table, rows)
    return page


# ---- The README ----


class Headline(NamedTuple):
    label: str
    section: str
    ours: str
    peer: str
    age: str = ""
    table: int = 0


ZLIB, ZSTD = "zlib 6", "zstd 3, dictionary"
LATER = "Packets on later traffic"
HEADLINES = (
    Headline("Text messages, one warm stream", "Messages", "`auto`", ZLIB),
    Headline("The same at level 1", "Messages", "`auto:level=1`", ZLIB),
    Headline("Binary messages, one warm stream", "Binary messages", "`auto`", ZLIB),
    Headline("4,000 new streams, cold", "A crowd of streams", "`auto`", ZLIB, "young"),
    Headline("4,000 old streams, cold", "A crowd of streams", "`auto`", ZLIB, "old"),
    Headline(
        "10,000 new streams with a profile, cold",
        "A crowd with profiles",
        "`auto:mem=16K`, profile",
        ZLIB,
        "young",
    ),
    Headline("Text packets, days or months later", LATER, "`auto`, profile", ZSTD),
    Headline("Text packets on the day of training", "Packets", "`auto`, profile", ZSTD),
    Headline("Binary packets on that day", "Packets", "`auto`, profile", ZSTD, table=1),
    Headline("Files of up to 20 MB", "Large files", "`ctxz`", "gzip"),
    Headline("Files of up to 20 MB", "Large files", "`ctxz`", "xz -T1"),
)


def column_of(row: Row, *names: str) -> str:
    return next((name for name in names if name in row), "")


def size_of(row: Row) -> float:
    return float(row[column_of(row, "Score", "Bits/byte", "Bytes / zlib 6's")])


def headline_cells(page: str, line: Headline) -> list[str]:
    is_packets = line.section in (LATER, "Packets")
    suffix, unit = (", microseconds", "µs") if is_packets else (" MB/s", "MB/s")
    table = find_table(page, line.section, ["Encode" + suffix], line.table)
    age = {"Age": line.age} if line.age else {}
    ours, peer = (table.row({"Codec": codec, **age}) for codec in (line.ours, line.peer))
    cells = [line.label, line.peer, f"{size_of(ours) / size_of(peer):.0%}"]
    for column in "Encode" + suffix, "Decode" + suffix:
        cells.append(f"{ours[column]} {unit} ({peer[column]})")
    for end in "Encoder", "Decoder":
        column = column_of(ours, f"{end} memory", f"{end} resident")
        cells.append("stack only" if is_packets else f"{ours[column]} ({peer[column]})")
    return cells


def refreshed_readme(readme: str, page: str) -> str:
    table = find_table(readme, "Figures", ["Peer"])
    return with_rows(readme, table, [headline_cells(page, line) for line in HEADLINES])


# ---- The charts ----

CHARTS = (
    ("Messages", "bench-messages.svg", "Text messages, flushed one by one", "bytes / zlib 6's"),
    ("Files", "bench-files.svg", "The 14 Calgary files", "bits per byte"),
)


def kibibytes(cell: str) -> float:
    number, unit = cell.split()
    return float(number) * {"KiB": 1, "MiB": 1024}[unit]


def chart_data(table: Table) -> str:
    """The columns that chart.gp names, from the smallest output to the largest."""
    lines = []
    for row in sorted(table.rows, key=size_of):
        name, is_ours = row["Codec"].replace("`", ""), "`" in row["Codec"]
        memory = (kibibytes(row[f"{end} memory"]) for end in ("Encoder", "Decoder"))
        fields = name, int(is_ours), size_of(row), row["Encode MB/s"], row["Decode MB/s"], *memory
        lines.append("\t".join(map(str, fields)) + "\n")
    return "".join(lines)


def draw_charts(page: str) -> None:
    for section, name, title, size_unit in CHARTS:
        with tempfile.NamedTemporaryFile("w") as data:
            data.write(chart_data(find_table(page, section, ["Encode MB/s"])))
            data.flush()
            arguments = [HERE / "chart.gp", data.name, DOCS / name, title, size_unit]
            subprocess.run(["gnuplot", "-c", *map(str, arguments)], check=True)


def publish(run: Path | None) -> None:
    page = PAGE.read_text("utf-8")
    if run is not None:
        page = refreshed_page(page, run.read_text("utf-8"))
    readme = refreshed_readme(README.read_text("utf-8"), page)
    draw_charts(page)
    PAGE.write_text(page, "utf-8")
    README.write_text(readme, "utf-8")


if __name__ == "__main__":
    try:
        publish(Path(sys.argv[1]) if len(sys.argv) > 1 else None)
    except (PublishError, OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"publish.py: {error}")
