"""coverage.py BUILD TITLE: sums gcov's counts under BUILD by directory, and then clears them.

A header's lines count once, however many files include it. The lines never run are listed in
BUILD/TITLE-missed.txt.
"""

import json
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

DIRECTORIES = ("src/stream", "src/coder", "src/model")

# Whether each was reached. A key is a file and a line, then for a branch its place in the line.
Reached = dict[tuple[str, int, int], bool]


def gather(build: Path) -> tuple[Reached, Reached]:
    lines: Reached = defaultdict(bool)
    branches: Reached = defaultdict(bool)
    for notes in (path for d in DIRECTORIES for path in (build / d).rglob("*.gcno")):
        command = ["gcov", "--json-format", "--stdout", "--branch-probabilities", str(notes)]
        report = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        for source in report["files"]:
            for line in source["lines"]:
                lines[source["file"], line["line_number"], 0] |= line["count"] > 0
                for index, branch in enumerate(line["branches"]):
                    branches[source["file"], line["line_number"], index] |= branch["count"] > 0
    return lines, branches


def share(reached: Reached, directory: str) -> str:
    hits = [hit for (name, _, _), hit in reached.items() if name.startswith(directory)]
    return f"{100 * sum(hits) / len(hits):.1f}% of {len(hits)}"


def main() -> None:
    build, title = Path(sys.argv[1]), sys.argv[2]
    lines, branches = gather(build)
    print(f"\n| Covered by the {title} | Lines | Branches |\n|---|---|---|")
    for directory in DIRECTORIES:
        print(f"| {directory} | {share(lines, directory)} | {share(branches, directory)} |")
    missed = sorted(key for key, hit in lines.items() if not hit and key[0].startswith("src/"))
    (build / f"{title}-missed.txt").write_text("".join(f"{f}:{n}\n" for f, n, _ in missed))
    for counts in build.rglob("*.gcda"):
        counts.unlink()


if __name__ == "__main__":
    main()
