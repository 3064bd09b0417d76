"""mutate.py WORK [PATTERN...]: a mutation pass over src/stream and src/coder.

It builds the suites once in WORK, with every mutant of sites.py behind a switch, and records which
suites reach which mutants. Each mutant then meets those suites, the quickest first, until one
fails. The pass fails if a mutant survives that equivalent.tsv does not explain, or if a row there
explains none. Patterns narrow it to mutants whose descriptions match.
"""

import os
import re
import resource
import shutil
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from sites import Source, instrument

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
SUITES = os.environ.get(
    "SUITES",
    "options coder resume checks auto profile_sets api guards keys conformance profile low_order",
).split()

# A mutant that takes many times as long as the suite has made it loop.
PATIENCE_FACTOR = 4
MEMORY_MAX = 8 << 30


@dataclass(frozen=True)
class Mutant:
    number: int
    line: int
    name: str  # file, function, kind and code, which outlast a change of line


def write_if_changed(path: Path, content: bytes) -> None:
    if not path.exists() or path.read_bytes() != content:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)


def plant(work: Path) -> list[Mutant]:
    mutants: list[Mutant] = []
    listing = ["git", "ls-files", "-co", "--exclude-standard"]
    for name in sorted(subprocess.check_output(listing, cwd=ROOT, text=True).splitlines()):
        content = (ROOT / name).read_bytes()
        if re.fullmatch(r"src/(stream|coder)/.*\.[ch]", name):
            text = content.decode()
            sites = dict(enumerate(Source(text).sites(), len(mutants)))
            for number, site in sites.items():
                code = " ".join(text[site.start : site.end].split())
                described = "\t".join((name, site.function, site.kind, code))
                mutants.append(Mutant(number, text.count("\n", 0, site.start) + 1, described))
            content = instrument(text, sites).encode()
        write_if_changed(work / name, content)
        shutil.copymode(ROOT / name, work / name)
    return mutants


class Suites:
    def __init__(self, work: Path) -> None:
        self.work = work
        flags = [f"CPPFLAGS=-DCTXZ_COMPACT -include {HERE}/mutant.h", "CFLAGS=-O1 -w"]
        programs = [f"build/tests/test_{suite}" for suite in SUITES]
        subprocess.run(["make", "-s", "BUILD=build", *flags, *programs], cwd=work, check=True)
        self.seconds: dict[str, int] = {}
        self.reached: dict[str, set[int]] = {}
        for suite in SUITES:
            log = work / f"{suite}.reached"
            log.write_text("")
            start = os.times().children_user
            if not self.passes(suite, MUTANT_LOG=str(log)):
                sys.exit(f"mutate.py: {suite} fails with no mutant")
            self.seconds[suite] = int(PATIENCE_FACTOR * (os.times().children_user - start)) + 1
            self.reached[suite] = set(map(int, log.read_text().split()))

    def passes(self, suite: str, **variables: str) -> bool:
        limits = [f"--cpu={self.seconds.get(suite, 'unlimited')}", f"--as={MEMORY_MAX}"]
        done = subprocess.run(
            ["prlimit", *limits, f"build/tests/test_{suite}"],
            cwd=self.work,
            env={**os.environ, "QUICK": "1", "CK_FORK": "no", "CORPUS": "", **variables},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        return done.returncode == 0

    def compiled(self) -> set[int]:
        numbers: set[int] = set()
        for suite in SUITES:
            program = self.work / f"build/tests/test_{suite}"
            numbers.update(
                map(int, subprocess.check_output(program, env={"MUTANT_LIST": "1"}).split())
            )
        return numbers

    def kill(self, mutant: Mutant) -> bool:
        reaching = (suite for suite in SUITES if mutant.number in self.reached[suite])
        return not all(self.passes(suite, MUTANT=str(mutant.number)) for suite in reaching)


def read_equivalents() -> dict[str, str]:
    """Maps a mutant's name to the reason why no test can tell it from the code."""
    lines = (HERE / "equivalent.tsv").read_text().splitlines()
    rows = [line.rpartition("\t") for line in lines if not line.startswith("#")]
    return {name: reason for name, _, reason in rows}


def main() -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    work, patterns = Path(sys.argv[1]).resolve(), sys.argv[2:]
    planted = plant(work)
    suites = Suites(work)
    compiled = suites.compiled()
    equivalents = read_equivalents()
    chosen = [m for m in planted if re.search("|".join(patterns), m.name)]
    mutants = [m for m in chosen if m.number in compiled]

    counts = Counter({"for other machines or builds": len(chosen) - len(mutants)})
    explained = set()
    with ThreadPoolExecutor(int(os.environ.get("JOBS", "1"))) as pool:
        for mutant, killed in zip(mutants, pool.map(suites.kill, mutants)):
            if killed:
                counts["killed"] += 1
            elif mutant.name in equivalents:
                counts["equivalent: " + equivalents[mutant.name]] += 1
                explained.add(mutant.name)
            else:
                counts["SURVIVED"] += 1
                print(f"{mutant.line}\t{mutant.name}", flush=True)
    stale = {n for n in equivalents if re.search("|".join(patterns), n)} - explained
    for name in sorted(stale):
        print(f"no longer survives\t{name}")
    print(f"{len(chosen)} mutants")
    for outcome, count in sorted(counts.items()):
        print(f"{count:6} {outcome}")
    sys.exit(1 if counts["SURVIVED"] or stale else 0)


if __name__ == "__main__":
    main()
