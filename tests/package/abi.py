"""abi.py LIBRARY: prints all that a compiled program relies on, as in abi-RELEASE.txt.

A released baseline never changes. A later one may add lines, but not change or remove any while
the soname stays, except that new fields may take the place of reserved ones. Clang works out the
layouts for each target without running anything, so any host gives the same text.
"""

import json
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

HEADER = Path(__file__).resolve().parents[2] / "include" / "ctxz.h"
TARGETS = ("x86_64-linux-gnu", "i386-linux-gnu")
NOT_CONSTANTS = re.compile(r"CTXZ_(H|VERSION.*|.*_INIT)")


def run(*command: str, text: str = "") -> str:
    return subprocess.run(command, input=text, text=True, stdout=subprocess.PIPE, check=True).stdout


def clang(target: str, *flags: str, text: str = "") -> str:
    return run("clang", f"--target={target}", "-ffreestanding", "-include", str(HEADER), *flags,
               "-xc", "-", text=text)


def declarations(kind: str) -> list[Any]:
    unit = json.loads(clang(TARGETS[0], "-fsyntax-only", "-Xclang", "-ast-dump=json"))
    return [node for node in unit["inner"]
            if node["kind"] == kind and node.get("name", "").startswith("ctxz_")]


def evaluate(target: str, expressions: list[str]) -> list[str]:
    source = "".join(f"const long long v{i} = (long long)({e});" for i, e in enumerate(expressions))
    values = dict(re.findall(r"@v(\d+) = .*? i64 (-?\d+)",
                             clang(target, "-S", "-emit-llvm", "-o", "-", text=source)))
    return [values[str(i)] for i in range(len(expressions))]


def symbols(library: str) -> Iterator[str]:
    for soname in re.findall(r"SONAME +(\S+)", run("objdump", "-p", library)):
        yield f"soname {soname}"
    for name in sorted(re.findall(r" [^A] (\S+)", run("nm", "-D", "--defined-only", library))):
        yield f"symbol {name}"


def prototypes() -> list[str]:
    return sorted(f"function {f['name']}: {f['type']['qualType']}"
                  for f in declarations("FunctionDecl"))


def constants() -> Iterator[str]:
    names = [item["name"] for enum in declarations("EnumDecl") for item in enum["inner"]
             if item["kind"] == "EnumConstantDecl"]
    # A macro that takes a size is recorded at 0.
    names += [name.replace("(", "(0)")
              for name in re.findall(r"^#define (\w+\(?)", HEADER.read_text(), re.M)
              if not NOT_CONSTANTS.fullmatch(name)]
    for name, value in zip(names, evaluate(TARGETS[0], names)):
        yield f"constant {name} = {value}"


def layouts() -> Iterator[str]:
    rows = {f"enum {e['name']} size": f"sizeof({e['name']})" for e in declarations("EnumDecl")}
    for record in declarations("RecordDecl"):
        if not record.get("completeDefinition"):
            continue
        name = record["name"]
        rows[f"struct {name} size"] = f"sizeof({name})"
        rows[f"struct {name} alignment"] = f"_Alignof({name})"
        for field in record["inner"]:
            if field["kind"] == "FieldDecl":
                label = f"field {name}.{field['name']}: {field['type']['qualType']}, offset"
                rows[label] = f"offsetof({name}, {field['name']})"
    for label, wide, narrow in zip(rows, *(evaluate(t, list(rows.values())) for t in TARGETS)):
        yield f"{label} {wide} (32-bit {narrow})"


if __name__ == "__main__":
    print(*symbols(sys.argv[1]), *prototypes(), *constants(), *layouts(), sep="\n")
