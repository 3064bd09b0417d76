"""manuals.py CTXZ: checks the manual pages against the header, the command and the registry."""

import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
WIDE = "-Owidth=1000"  # keeps each paragraph on one line


def output_of(*command: str | Path) -> str:
    return subprocess.run(command, text=True, stdout=subprocess.PIPE, check=True).stdout


def render(page: Path) -> str:
    return re.sub(".\b", "", output_of("mandoc", "-Tascii", WIDE, page))


def squeeze(text: str) -> str:
    return " ".join(text.split())


def library_faults() -> Iterator[str]:
    header = re.sub(r"/\*.*?\*/", "", (ROOT / "include/ctxz.h").read_text(), flags=re.S)
    pages = [squeeze(render(page)) for page in ROOT.glob("man/*.3")]
    for prototype, name in re.findall(r"^(\w[\w *]*\b(ctxz_\w+)\([^;]*;)", header, re.M):
        homes = [page for page in pages if re.search(rf"NAME [\w, ]*\b{name}\b[\w, ]* - ", page)]
        if len(homes) != 1:
            yield f"{name} is in the NAME section of {len(homes)} pages"
        elif squeeze(prototype) not in homes[0]:
            yield f"the synopsis lacks {squeeze(prototype)}"
    for name in sorted(set(re.findall(r"\bCTXZ_\w+", header)) - {"CTXZ_H"}):
        if not any(re.search(rf"\b{name}\b", page) for page in pages):
            yield f"section 3 lacks {name}"


def command_faults(ctxz: str) -> Iterator[str]:
    option = r"(?<![\w-])(?:--\w[\w-]*|-\w\b)"
    tags = "\n".join(re.findall(r"^ {7}-.*", render(ROOT / "man/ctxz.1"), re.M))
    source = (ROOT / "src/cli/support/settings.c").read_text()
    accepted = re.findall(r'\{"([\w-]+)", \w+_argument', source)
    wanted = {*re.findall(option, output_of(ctxz, "--help")), *("--" + name for name in accepted)}
    for name in sorted(wanted - set(re.findall(option, tags))):
        yield f"ctxz.1 lacks {name}"


def model_faults(ctxz: str) -> Iterator[str]:
    """Each model has a subsection, in which each key is spelt as --list-models spells it."""
    key = r"[\w-]+=\w+ \([\w|.]+\)"
    page = render(ROOT / "man/ctxz-models.7")
    models, = re.findall(r"^MODELS\n(.*?)^\S", page, re.M | re.S)
    documented = {name: re.findall(key, body) for name, body
                  in re.findall(r"^ {3}(\S+)\n(.*?)(?=^ {3}\S|\Z)", models, re.M | re.S)}
    for line in output_of(ctxz, "--list-models").splitlines():
        name, keys = line.split()[0], re.findall(key, line)
        if documented.pop(name, None) != keys:
            yield f"ctxz-models.7 should have {name} with these keys: {', '.join(keys) or 'none'}"
    for name in documented:
        yield f"ctxz-models.7 has {name}, which is not a model"

    refusal = subprocess.run([ctxz, "-m", "auto:?=0"], text=True, capture_output=True).stderr
    for name in refusal.split("it takes ")[1].strip().split(", "):
        if not re.search(rf"^ {{7}}{name}=", page, re.M):
            yield f"ctxz-models.7 lacks the key {name}"


def pointer_faults() -> Iterator[str]:
    for page in sorted(ROOT.glob("man/*")):
        for path in re.findall(r"\bdocs/[\w/.-]*[\w/]", render(page)):
            if not (ROOT / path).exists():
                yield f"{page.name} points to {path}, which does not exist"


if __name__ == "__main__":
    faults = [*library_faults(), *command_faults(sys.argv[1]), *model_faults(sys.argv[1]),
              *pointer_faults()]
    sys.exit("\n".join(faults) or None)
