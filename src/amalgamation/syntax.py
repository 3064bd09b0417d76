"""Just enough of C's syntax to split a file into items and to find the names that each declares.

Nothing is preprocessed: every branch of a conditional is read, so each must balance its braces.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Iterator, Mapping

TOKEN = re.compile(
    r"""(?P<space>(?:\s|\\\n|/\*.*?\*/|//[^\n]*)*)
        (?P<text>"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'|\.?\d[\w.]*|\w+|\#\#|->|\.\.\.|.|\Z)""",
    re.DOTALL | re.VERBOSE,
)
COMMENT_OR_SPLICE = re.compile(r"\\\n|/\*.*?\*/", re.DOTALL)
OPENING, CLOSING = ("(", "[", "{"), (")", "]", "}")
# Their operands declare nothing.
OPERATORS = ("_Alignas", "_Static_assert", "_Pragma", "__attribute__", "__asm__", "sizeof")


class SourceError(Exception):
    """The sources break a rule that the generator depends on."""


@dataclass
class Token:
    space: str  # the white space and comments before it
    text: str

    @property
    def is_name(self) -> bool:
        return self.text.isidentifier()

    @property
    def starts_line(self) -> bool:
        return "\n" in COMMENT_OR_SPLICE.sub("", self.space)


@dataclass(eq=False)
class Item:
    """A directive, declaration or function at file scope."""

    tokens: list[Token] = field(default_factory=list)  # with any directives inside it
    code: list[str] = field(default_factory=list)  # without them
    inner: list["Item"] = field(default_factory=list)  # those directives
    is_function: bool = False

    @property
    def directive(self) -> str:
        return self.code[1] if self.code[0] == "#" else ""

    @property
    def included(self) -> str:
        """The path in a quoted #include."""
        quoted = self.directive == "include" and self.code[2].startswith('"')
        return self.code[2].strip('"') if quoted else ""

    @property
    def parameters(self) -> list[str] | None:
        """Those of a function-like macro's definition."""
        if self.directive != "define" or self.code[3:4] != ["("] or self.tokens[3].space:
            return None
        return [name for name in self.code[4 : self.code.index(")")] if name != ","]

    @property
    def body(self) -> list[str]:
        return self.code[3:] if self.parameters is None else self.code[self.code.index(")") + 1 :]


def tokenize(text: str) -> list[Token]:
    return [Token(m["space"], m["text"]) for m in TOKEN.finditer("\n" + text) if m["text"]]


def split(text: str) -> Iterator[Item]:
    tokens = tokenize(text)
    item, depth, at = Item(), 0, 0
    while at < len(tokens):
        token = tokens[at]
        end = at + 1
        if token.text == "#":
            while end < len(tokens) and not tokens[end].starts_line:
                end += 1
            directive = Item(tokens[at:end], [t.text for t in tokens[at:end]])
            if item.tokens and depth == 0 and item.code[-1] == ")":
                yield item  # a macro that brings its own semicolon
                item = Item()
            if item.tokens:
                item.tokens += directive.tokens
                item.inner.append(directive)
            else:
                yield directive
        else:
            if depth == 0 and token.text == "{" and item.code[-1] == ")":
                item.is_function = "=" not in item.code
            item.tokens.append(token)
            item.code.append(token.text)
            depth += (token.text in OPENING) - (token.text in CLOSING)
            if depth == 0 and token.text == ("}" if item.is_function else ";"):
                yield item
                item = Item()
        at = end
    if depth != 0:
        raise SourceError("its brackets do not balance")
    if item.tokens:
        yield item


def closing(code: list[str], at: int) -> int:
    """Where the bracket at code[at] is closed."""
    depth = 0
    for i in range(at, len(code)):
        depth += (code[i] in OPENING) - (code[i] in CLOSING)
        if depth == 0:
            return i
    return len(code)


def outermost(code: list[str], start: int, end: int) -> Iterator[int]:
    """The positions in a range that are not inside brackets. Opening brackets are among them."""
    while start < end:
        yield start
        start = closing(code, start) + 1 if code[start] in OPENING else start + 1


def arguments(code: list[str], at: int) -> list[range]:
    """The parts between the commas of the list that opens at code[at]."""
    end = closing(code, at)
    marks = [at, *(i for i in outermost(code, at + 1, end) if code[i] == ","), end]
    return [range(before + 1, after) for before, after in zip(marks, marks[1:])]


def bodies(code: list[str], keywords: tuple[str, ...]) -> Iterator[int]:
    """The opening braces of these kinds of type."""
    for i, text in enumerate(code):
        if text in keywords:
            # Past the tag, and a macro for an attribute.
            end = next((j for j in range(i, len(code)) if not code[j].isidentifier()), i)
            if code[end] == "{":
                yield end


def declarators(code: list[str], start: int, end: int, macros: Mapping[str, Item]) -> Iterator[int]:
    """The positions of the names that the declarations in a range declare."""
    in_value = False
    for i in outermost(code, start, min(end, len(code) - 1)):
        text, after = code[i], code[i + 1]
        if text in ("=", ":", ",", ";"):
            in_value = text in ("=", ":")
        elif in_value or text in OPERATORS or text in macros:
            continue
        elif text == "(" and after == "*":
            yield max(j for j in outermost(code, i + 1, closing(code, i)) if code[j].isidentifier())
        elif text.isidentifier() and after in ("(", "[", "=", ":", ",", ";"):
            if after != "(" or code[i + 2] != "*":
                yield i


def expand(code: list[str], macros: Mapping[str, Item]) -> list[str]:
    """Expands a macro that starts a declaration, which may supply the name."""
    macro = macros.get(code[0])
    if macro is None or macro.parameters is None or code[1:2] != ["("]:
        return code
    given = {p: code[a.start : a.stop] for p, a in zip(macro.parameters, arguments(code, 1))}
    body = [text for word in macro.body for text in given.get(word, [word])]
    return (body if "static" in body or "typedef" in body else []) + code[closing(code, 1) + 1 :]


def declared_names(item: Item, macros: Mapping[str, Item]) -> set[str]:
    names = {d.code[2] for d in (item, *item.inner) if d.directive in ("define", "undef")}
    if item.directive:
        return names
    code = expand(item.code, macros)
    names.update(code[i] for i in declarators(code, 0, len(code), macros))
    if not item.is_function:
        for brace in bodies(code, ("struct", "union", "enum")):
            names.update({code[brace - 1]} - {"struct", "union", "enum", *macros})
        for brace in bodies(code, ("enum",)):
            names.update(code[part.start] for part in arguments(code, brace) if part)
    return names


def literal_parameters(macro: Item, macros: Mapping[str, Item]) -> set[int]:
    """The parameters that a macro pastes, quotes or uses as a member's name."""
    body = ["", *macro.body, ""]
    inner = {name: macros[name] for name in body if name in macros and macros[name] is not macro}
    members = other_namespaces(body, inner)
    return {
        number
        for number, name in enumerate(macro.parameters or [])
        for i, text in enumerate(body)
        if text == name and (i in members or body[i - 1] in ("#", "##") or body[i + 1] == "##")
    }


def other_namespaces(code: list[str], macros: Mapping[str, Item]) -> set[int]:
    """The positions of words that are not ordinary identifiers, whatever their spelling."""
    found = {i + 1 for i, text in enumerate(code) if text in (".", "->")}
    for brace in bodies(code, ("struct", "union")):
        found.update(declarators(code, brace + 1, closing(code, brace), macros))
    for i, text in enumerate(code[:-3]):
        if text == "[" and code[i + 2] == "]" and code[i + 3].startswith('"'):
            found.add(i + 1)  # an operand of inline assembly
        elif code[i + 1] == "(" and (text == "offsetof" or text in macros):
            literal = {1} if text == "offsetof" else literal_parameters(macros[text], macros)
            parts = arguments(code, i + 1)
            found.update(part.start for number, part in enumerate(parts) if number in literal)
    return found
