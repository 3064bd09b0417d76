"""Finds the places to mutate in a C file, and puts a switch of mutant.h around each.

A mutant removes a piece of code, or moves a boundary:

    false      an `if` or `?:` is never taken, an operand of || is left out, or a test always fails
    true       an operand of && is left out, or a test always passes
    drop       an assignment or a call is left out
    boundary   < and <=, or > and >=, are swapped
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

TOKEN = re.compile(
    r"""(?P<skip>\s*?^[ \t]*\#(?:\\\n|[^\n])*|/\*.*?\*/|\s+?)
        |"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|\w+|<<=?|>>=?|->|\+\+|--|&&|\|\||[-+*/%&|^<>=!]=|.""",
    re.DOTALL | re.MULTILINE | re.VERBOSE,
)
OPENING, CLOSING = set("([{"), set(")]}")
ORDERINGS = {"<", "<=", ">", ">="}
ASSIGNMENTS = {"=", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "<<=", ">>="}
# What ends an operand of ?:, of ||, of && and of a comparison.
AROUND_CHOICE = {",", ";", "?", ":", "return", "else"} | ASSIGNMENTS
AROUND_OR = AROUND_CHOICE | {"||"}
AROUND_AND = AROUND_OR | {"&&"}
AROUND_COMPARISON = AROUND_AND | {"==", "!=", "|", "^"}
NOT_CALLS = {"if", "else", "for", "while", "switch", "return", "sizeof", "__asm__"}


@dataclass(frozen=True)
class Site:
    kind: str
    start: int  # in the file's text
    end: int
    function: str
    operator: tuple[int, int] = (0, 0)  # of a boundary


class Source:
    def __init__(self, text: str) -> None:
        self.text = text
        self.matches = [match for match in TOKEN.finditer(text) if match["skip"] is None]
        self.words = [match[0] for match in self.matches]
        self.partner: dict[int, int] = {}
        stack = []
        for at, word in enumerate(self.words):
            if word in OPENING:
                stack.append(at)
            elif word in CLOSING:
                self.partner[at] = stack.pop()
                self.partner[self.partner[at]] = at

    def edge(self, at: int, step: int, stops: set[str]) -> int:
        """The furthest token of the operand beside `at`."""
        inward, outward = (OPENING, CLOSING) if step > 0 else (CLOSING, OPENING)
        while self.words[at + step] not in stops | outward:
            at += step
            if self.words[at] in inward:
                at = self.partner[at]
        return at

    def in_body(self, first: int, last: int) -> Iterator[tuple[str, int, int, int]]:
        """Each site's kind, its first and last token, and its operator."""
        words = self.words
        for at in range(first, last):
            word = words[at]
            if word == "if":
                yield from self.condition(at + 2, self.partner[at + 1] - 1)
            elif word == "?":
                yield from self.condition(self.edge(at, -1, AROUND_CHOICE), at - 1)
            elif word in ("&&", "||"):
                kind, stops = ("true", AROUND_AND) if word == "&&" else ("false", AROUND_OR)
                yield kind, self.edge(at, -1, stops), at - 1, 0
                yield kind, at + 1, self.edge(at, 1, stops), 0
            elif word in ORDERINGS | {"==", "!="}:
                left, right = (self.edge(at, step, AROUND_COMPARISON) for step in (-1, 1))
                if word in ORDERINGS and words[at + 1] != "0":
                    yield "boundary", left, right, at
                if words[left - 1] in ("return", "=") and words[right + 1] in (";", ","):
                    yield "true", left, right, 0
                    yield "false", left, right, 0
            elif self.starts_action(at):
                yield "drop", at, self.edge(at - 1, 1, {";"}), 0

    def condition(self, first: int, last: int) -> Iterator[tuple[str, int, int, int]]:
        if self.words[self.edge(first - 1, 1, AROUND_OR) + 1] != "||":
            yield "false", first, last, 0

    def starts_action(self, at: int) -> bool:
        """Whether a statement starts here that is no declaration and no jump."""
        line = self.text[: self.matches[at].start()].rpartition("\n")[2]
        before, word, after = self.words[at - 1 : at + 2]
        is_body = before == ")" and self.words[self.partner[at - 1] - 1] in NOT_CALLS
        if line.strip() or not (is_body or before in (";", "{", "}", "else")):
            return False
        if before == "{" and self.words[at - 2] == "=":
            return False
        if word in ("*", "("):
            return True
        is_call = after == "(" and word not in NOT_CALLS and not word.isupper()
        return word.isidentifier() and (is_call or after in ASSIGNMENTS | {"->", ".", "[", "++"})

    def sites(self) -> list[Site]:
        found = set()
        at = 0
        while at < len(self.words):
            if self.words[at] == "{" and self.words[at - 1] == ")":
                function = self.words[self.partner[at - 1] - 1]
                for kind, first, last, operator in self.in_body(at + 1, self.partner[at]):
                    span = self.matches[operator].span() if operator else (0, 0)
                    start, end = self.matches[first].start(), self.matches[last].end()
                    if "\n#" not in self.text[start:end]:
                        found.add(Site(kind, start, end, function, span))
            at = self.partner[at] + 1 if self.words[at] in OPENING else at + 1
        # Of two with the same span, a boundary needs to be the inner one.
        return sorted(found, key=lambda s: (s.start, -s.end, s.kind == "boundary", s.kind))


def instrument(text: str, sites: dict[int, Site]) -> str:
    """`sites` are in the order of Source.sites, by number."""
    before: dict[int, str] = {}
    after: dict[int, str] = {}
    for number, site in sites.items():
        opening, closing = f"MUTANT_{site.kind.upper()}({number}, ", ")"
        if site.kind == "boundary":
            opening, closing = opening + "(", "))"
            before[site.operator[0]], after[site.operator[1]] = "), ", ", ("
        before[site.start] = before.get(site.start, "") + opening
        after[site.end] = closing + after.get(site.end, "")
    return "".join(after.get(at, "") + before.get(at, "") + char for at, char in enumerate(text))
