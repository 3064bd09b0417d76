"""mutate.py WORK [PATTERN...]: a mutation pass over src/stream and src/coder.

It builds the suites in WORK, with every mutant of sites.py behind a switch, and records which
suites reach which mutants. Each mutant then meets those suites, the quickest first, until one
fails. Some run again under the sanitizers, for mutants that only leak or overrun. The pass fails if
a mutant survives that equivalent.tsv does not explain. Patterns narrow it to the mutants whose
names match.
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
SMALL = "cpu format states options coder fallback resume api profile_sets".split()
CASES = "o0 lzhuff o0-checked rolz profile profile-lzhuff auto".split()

# Each is a program and perhaps one of its cases, in the order in which a mutant meets them.
RUNS = [
    *((f"plain/tests/test_{suite}", "") for suite in [*SMALL, "checks", "auto"]),
    *(("plain/tests/test_conformance", case) for case in CASES),
    *(("plain/tests/test_profile", case) for case in ("opening", "golden")),
    *((f"plain/tests/test_{suite}", "") for suite in ("guards", "keys")),
    *((f"sanitized/tests/test_{suite}", "") for suite in SMALL),
    *(("plain/tests/test_profile", case) for case in ("training", "packets")),
]
Run = tuple[str, str]

BUILDS = {
    "plain": "-O1",
    "sanitized": "-O1 -fsanitize=address,bounds-strict -fno-sanitize-recover=all",
}

# A mutant that takes many times as long as the suite has made it loop.
PATIENCE_FACTOR = 4

JOBS = int(os.environ.get("JOBS", "1"))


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
        if not (ROOT / name).is_file():
            continue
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
        for build, flags in BUILDS.items():
            make = ["make", "-s", f"-j{JOBS}", f"BUILD={build}", f"CFLAGS={flags} -w"]
            make.append(f"CPPFLAGS=-DCTXZ_COMPACT -include {HERE}/mutant.h")
            make += {program for program, _ in RUNS if program.startswith(build)}
            subprocess.run(make, cwd=work, check=True)
        self.seconds: dict[Run, int] = {}
        self.reached: dict[Run, set[int]] = {}
        self.compiled: set[int] = set()
        log = work / "reached.txt"
        for run in RUNS:
            log.write_text("")
            start = os.times().children_user
            if not self.passes(run, MUTANT_LOG=str(log)):
                sys.exit(f"mutate.py: {run} fails with no mutant")
            self.seconds[run] = int(PATIENCE_FACTOR * (os.times().children_user - start)) + 2
            self.reached[run] = set(map(int, log.read_text().split()))
            listing = subprocess.check_output(work / run[0], env={"MUTANT_LIST": "1"})
            self.compiled.update(map(int, listing.split()))

    def passes(self, run: Run, **variables: str) -> bool:
        program, case = run
        variables |= {"QUICK": "1", "CK_FORK": "no", "CORPUS": ""}
        done = subprocess.run(
            ["prlimit", f"--cpu={self.seconds.get(run, 'unlimited')}", program],
            cwd=self.work,
            env={**os.environ, **variables, **({"CK_RUN_CASE": case} if case else {})},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        return done.returncode == 0

    def kill(self, mutant: Mutant) -> bool:
        reaching = (run for run in RUNS if mutant.number in self.reached[run])
        return not all(self.passes(run, MUTANT=str(mutant.number)) for run in reaching)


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
    equivalents = read_equivalents()
    stale = equivalents.keys() - {mutant.name for mutant in planted}
    for name in sorted(stale):
        print(f"no such mutant\t{name}")

    counts: Counter[str] = Counter()
    to_run = []
    for mutant in (m for m in planted if re.search("|".join(patterns), m.name)):
        if mutant.number not in suites.compiled:
            counts["not compiled for this machine"] += 1
        elif mutant.name in equivalents:
            counts["equivalent: " + equivalents[mutant.name]] += 1
        else:
            to_run.append(mutant)
    with ThreadPoolExecutor(JOBS) as pool:
        for mutant, killed in zip(to_run, pool.map(suites.kill, to_run)):
            counts["killed" if killed else "SURVIVED"] += 1
            if not killed:
                print(f"{mutant.line}\t{mutant.name}", flush=True)
    print(f"{counts.total()} mutants")
    for outcome, count in sorted(counts.items()):
        print(f"{count:6} {outcome}")
    sys.exit(1 if counts["SURVIVED"] or stale else 0)


if __name__ == "__main__":
    main()
