"""Writes the library as one C file.

Files reuse names, so every macro and every name of file scope gets a prefix from its file's path.
The plain build comes first. Each vector variant follows under a target pragma, and repeats with a
prefix of its own the functions, and whatever else depends on the variant. Other types and tables
are shared, which keeps the declarations of external names compatible.
"""

import argparse
import re
import shutil
import sys
from enum import IntEnum
from pathlib import Path

from library import CONDITIONS, PUBLIC_HEADER, File, Library
from syntax import Item, SourceError

ROOT = Path(__file__).resolve().parents[2]
CURRENT_MODELS = re.compile(r"src/model/(mix|rolz|profile)/")
TRAINING = re.compile(r".*/train[^/]*$")
ONE_BUILD = """*.c */train*.c */state.c mix/copy.c mix/memoryless.c context/store.c
    context/low_orders.c lzhuff/*.c retired/rolz0/*.c""".split()
RETIRED = "src/model/retired/"
COMPACT_INLINE = "static inline CTXZ_UNUSED"  # as in the Makefile, retired models are not expanded
FEATURE_TEST = re.compile(r"_[A-Z_]+_SOURCE|_FILE_OFFSET_BITS")


class Tier(IntEnum):
    """Each is left out whenever the one before it is."""

    MINIMAL = 0
    AUTO = 1
    PAPERS = 2


TIER_CONDITIONS = {Tier.AUTO: "#ifndef CTXZ_MINIMAL", Tier.PAPERS: "#ifndef CTXZ_NO_PAPERS"}


def tier_of(source: File, library: Library) -> Tier:
    if source.path.startswith(("src/file/", "src/model/lzhuff/")):
        return Tier.AUTO
    if source.path.startswith(RETIRED) or TRAINING.match(source.path):
        return Tier.AUTO
    if CURRENT_MODELS.match(source.path) or re.match(r"src/(stream|model)/[^/]*$", source.path):
        return Tier.MINIMAL
    if source.path.startswith("src/coder/"):
        header = library.files[source.path[:-1] + "h"]
        users = [u[0] for u in library.units if header in u and "/coder/" not in u[0].path]
        return min((tier_of(user, library) for user in users), default=Tier.PAPERS)
    return Tier.PAPERS


class Writer:
    """Writes one build of the sources: the plain one, or a variant."""

    def __init__(self, variant: str) -> None:
        self.prefix = variant and variant + "_"
        self.parts: list[str] = []
        self.written: set[File] = set()  # those that no condition can have skipped

    def spell(self, file: File, item: Item) -> str:
        words = []
        for i, token in enumerate(item.tokens):
            symbol = file.references[item].get(i)
            prefix = (self.prefix if symbol.varies else "") + symbol.prefix if symbol else ""
            is_compact = token.text == "CTXZ_INLINE" and file.path.startswith(RETIRED)
            words.append(token.space + (COMPACT_INLINE if is_compact else prefix + token.text))
        return "".join(words)

    def write_file(self, file: File) -> None:
        self.written.add(file)
        self.parts.append(f"\n\n/* ==== {file.path} ==== */")
        if file.guard:
            self.parts.append("\n#ifndef {0}\n#define {0}".format(self.prefix + file.guard))
        outside: list[set[File]] = []
        for item in file.items:
            if item.directive in ("elif", "else", "endif"):
                self.written = outside.pop()
            if item.directive in (*CONDITIONS, "else"):
                outside.append(set(self.written))

            if item in file.includes:
                if file.includes[item] not in self.written:
                    self.write_file(file.includes[item])
            elif item.included == PUBLIC_HEADER or is_feature_test(item):
                continue
            elif not self.prefix or item in file.varying or not is_declaration(item):
                self.parts.append(self.spell(file, item))
        if file.guard:
            self.parts.append("\n#endif")
        self.parts.append(f"\n/* ==== end of {file.path} ==== */\n")

    def write(self, sources: list[File], library: Library) -> str:
        for tier in Tier:
            self.parts.append(f"\n{TIER_CONDITIONS.get(tier, '')}\n")
            for source in sources:
                if tier_of(source, library) == tier:
                    self.write_file(source)
        return "".join(self.parts) + "\n#endif" * len(TIER_CONDITIONS) + "\n"


def is_declaration(item: Item) -> bool:
    return item.directive in ("", "define")


def is_feature_test(item: Item) -> bool:
    """Such a macro must come before every system header, so the frame has it."""
    return item.directive == "define" and FEATURE_TEST.fullmatch(item.code[2]) is not None


def sources_by_variant() -> dict[str, list[str]]:
    """As in the Makefile. The plain build's name is empty."""

    def find(pattern: str) -> list[str]:
        return sorted(path.relative_to(ROOT).as_posix() for path in ROOT.glob(pattern))

    models = find("src/model/**/*.c")
    shared = {path for pattern in ONE_BUILD for path in find("src/model/" + pattern)}
    avx2 = [path for path in models if path not in shared]
    return {
        "": find("src/coder/*.c") + find("src/stream/*.c") + find("src/file/*.c") + models,
        "v128": [path for path in avx2 if CURRENT_MODELS.match(path)],
        "avx2": avx2,
    }


def amalgamate() -> str:
    builds = sources_by_variant()
    library = Library(ROOT, builds[""])
    text = Path(__file__).with_name("frame.c.in").read_text(encoding="utf-8")
    for file in library.files.values():
        for item in filter(is_feature_test, file.items):
            if f"#define {item.code[2]}" not in text:
                raise SourceError(f"{file.path}: frame.c.in must define {item.code[2]} too")
    for variant, paths in builds.items():
        code = Writer(variant).write([library.files[path] for path in paths], library)
        text = text.replace(f"@{variant or 'plain'}@\n", code)
    return re.sub(r"\n{3,}", "\n\n", text)


def main() -> None:
    parser = argparse.ArgumentParser(description="Writes the library as ctxz.c and ctxz.h.")
    parser.add_argument("directory", type=Path)
    directory = parser.parse_args().directory
    try:
        text = amalgamate()
        directory.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(ROOT / "include" / PUBLIC_HEADER, directory / PUBLIC_HEADER)
        (directory / "ctxz.c").write_text(text, encoding="utf-8")
    except (OSError, SourceError) as error:
        sys.exit(f"amalgamate.py: {error}")


if __name__ == "__main__":
    main()
