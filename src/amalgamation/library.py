"""The library's files, and what each name in them refers to."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Iterator

from syntax import Item, SourceError, declared_names, other_namespaces, split

PUBLIC_HEADER = "ctxz.h"
VARIANT_MACROS = ("CTXZ_AVX2", "CTXZ_V128")
CONDITIONS = ("if", "ifdef", "ifndef", "elif")


@dataclass(eq=False)
class Symbol:
    """A name of file scope, or a macro."""

    name: str
    prefix: str
    is_macro: bool
    varies: bool = False  # each variant needs its own


@dataclass(eq=False)
class File:
    path: str
    items: list[Item]
    guard: str = ""
    includes: dict[Item, "File"] = field(default_factory=dict)
    macros: dict[str, Item] = field(default_factory=dict)  # all that are in scope
    scope: dict[str, Symbol] = field(default_factory=dict)
    declares: dict[Item, set[str]] = field(default_factory=dict)
    references: dict[Item, dict[int, Symbol]] = field(default_factory=dict)  # by token
    varying: set[Item] = field(default_factory=set)

    def closure(self) -> list["File"]:
        """This file and all that it includes."""
        files = [self]
        for file in files:
            files += [f for f in dict.fromkeys(file.includes.values()) if f not in files]
        return files

    def definitions(self) -> Iterator[Item]:
        return (d for item in self.items for d in (item, *item.inner) if d.directive == "define")


def keeps_its_name(name: str) -> bool:
    """External names, and the compiler's."""
    return name.startswith(("ctxz_", "_"))


class Library:
    def __init__(self, root: Path, sources: list[str]) -> None:
        self.root = root
        self.files: dict[str, File] = {}
        self.sources = [self.load(path) for path in sources]
        self.units = [source.closure() for source in self.sources]
        self.bind_names()
        self.find_what_varies()

    def load(self, path: str) -> File:
        if path in self.files:
            return self.files[path]
        try:
            items = list(split((self.root / path).read_text(encoding="utf-8")))
        except SourceError as error:
            raise SourceError(f"{path}: {error}") from None
        file = self.files[path] = File(path, items)
        if path.endswith(".h"):
            if [item.directive for item in items[:2] + items[-1:]] != ["ifndef", "define", "endif"]:
                raise SourceError(f"{path}: it has no include guard")
            file.guard, file.items = items[0].code[2], items[2:-1]
            file.items[0].tokens[0].space = items[0].tokens[0].space
        for item in file.items:
            if any(directive.included for directive in item.inner):
                raise SourceError(f"{path}: it includes a file inside a declaration")
            if item.included not in ("", PUBLIC_HEADER):
                beside = Path(path).parent / item.included
                found = beside if (self.root / beside).exists() else Path("src", item.included)
                file.includes[item] = self.load(found.as_posix())
        return file

    def companions(self, file: File) -> list[File]:
        """The files that are compiled with this one wherever it is used."""
        units = [unit for unit in self.units if file in unit]
        return [other for other in units[0] if all(other in unit for unit in units)]

    def prefix_of(self, file: File) -> str:
        """The shortest end of its path that no other file shares."""
        paths = {Path(path).with_suffix("").parts for path in self.files}
        own = Path(file.path).with_suffix("").parts
        length = 1
        while sum(parts[-length:] == own[-length:] for parts in paths) > 1:
            length += 1
        return "_".join(own[-length:]).replace("-", "_") + "__"

    def bind_names(self) -> None:
        companions = {file: self.companions(file) for file in self.files.values()}
        own: dict[File, dict[str, Symbol]] = {}
        for file, others in companions.items():
            file.macros = {d.code[2]: d for other in others for d in other.definitions()}
            file.declares = {item: declared_names(item, file.macros) for item in file.items}
            prefix = self.prefix_of(file)
            own[file] = {
                name: Symbol(name, prefix, name in file.macros)
                for names in file.declares.values()
                for name in names
                if not keeps_its_name(name)
            }

        # A name that two files of one unit declare is one symbol: alternatives, or a prototype.
        for unit in self.units:
            first: dict[str, File] = {}
            for file in unit:
                for name, symbol in list(own[file].items()):
                    kept = own[first.setdefault(name, file)][name]
                    for symbols in own.values() if kept is not symbol else ():
                        if symbols.get(name) is symbol:
                            symbols[name] = kept

        # The library's own switches are spelt in full, so that a user can set them.
        symbols_in_all = {symbol for symbols in own.values() for symbol in symbols.values()}
        names = [symbol.name for symbol in symbols_in_all]
        for symbol in symbols_in_all:
            if symbol.name.startswith("CTXZ_") and names.count(symbol.name) == 1:
                symbol.prefix = ""

        for file, others in companions.items():
            file.scope = {name: s for other in others for name, s in own[other].items()}
            file.references = {item: dict(resolve(file, item)) for item in file.items}
        for source in self.sources:
            check_headers_stand_alone(source)

    def find_what_varies(self) -> None:
        """Functions are compiled for each variant, with all that depends on one or on them."""

        def count() -> int:
            return sum(len(file.varying) for file in self.files.values())

        before = -1
        while before != count():
            before = count()
            always = set(self.sources)
            for _ in self.files:
                always.update(
                    header
                    for file in list(always)
                    for item, header in file.includes.items()
                    if item not in file.varying
                )
            for file in self.files.values():
                mark_varying(file, file not in always)


def resolve(file: File, item: Item) -> Iterator[tuple[int, Symbol]]:
    code = [token.text for token in item.tokens]
    exempt = other_namespaces(code, file.macros)
    for directive in (item, *item.inner):
        if directive.directive:
            start = next(i for i, token in enumerate(item.tokens) if token is directive.tokens[0])
            for i, text in enumerate(directive.code):
                literal = directive.directive in ("include", "pragma", "error", "warning")
                if literal or i == 1 or text in (directive.parameters or []):
                    code[start + i] = ""
    for i, text in enumerate(code):
        symbol = file.scope.get(text)
        if code[i + 1 : i + 2] == ["##"] and text:
            # The start of a pasted name takes the prefix of the names that it may become.
            symbol = next((s for n, s in sorted(file.scope.items()) if n.startswith(text)), None)
        if symbol is None or (i > 0 and code[i - 1] == "##"):
            continue
        if i not in exempt or (symbol.is_macro and symbol.name.isupper()):
            yield i, symbol


def check_headers_stand_alone(source: File) -> None:
    """A header is written once, so it cannot depend on what one of its users defines."""
    defined: dict[str, File] = {}
    seen = set()

    def visit(file: File) -> None:
        seen.add(file)
        for item in file.items:
            for name in (token.text for token in item.tokens):
                if name in defined and name not in file.scope and not keeps_its_name(name):
                    raise SourceError(f"{file.path}: it depends on {name} of {defined[name].path}")
            if item.directive == "define":
                defined[item.code[2]] = file
            elif item in file.includes and file.includes[item] not in seen:
                visit(file.includes[item])

    visit(source)


def mark_varying(file: File, whole: bool) -> None:
    conditions = [whole]
    for item in file.items:
        varies = (
            item.is_function
            or item.directive == "undef"
            or any(token.text in VARIANT_MACROS for token in item.tokens)
            or any(symbol.varies for symbol in file.references[item].values())
        )
        if item.directive == "endif":
            conditions.pop()
        elif item.directive == "elif":
            conditions[-1] |= varies
        elif item.directive in CONDITIONS:
            conditions.append(varies)
        if any(conditions) or varies:
            file.varying.add(item)
            for name in file.declares[item] & file.scope.keys():
                file.scope[name].varies = True
