"""The library's file fixtures must give the same data and verdict here as through every reader."""

import csv
import io
import os
import unittest
import warnings
from pathlib import Path

import ctxz

FIXTURES = Path(os.environ["CTXZ_BUILD"], "file-fixtures")
ERRORS = {
    1: None,
    -1: ctxz.DataError,
    -2: ctxz.TruncatedError,
    -3: ctxz.FormatError,
    -4: ctxz.LimitError,
    -8: ctxz.DictionaryError,
    -9: ctxz.ProfileError,
}


class Trickle:
    """A pipe that gives a few bytes at a time."""

    def __init__(self, data):
        self.file = io.BytesIO(data)

    def read(self, size):
        return self.file.read(min(size, 61))


def options_for(row):
    if row["needs"] == "dictionary":
        return {"dictionary": (FIXTURES / "dictionary").read_bytes()}
    if row["needs"] == "profiles":
        paths = sorted(FIXTURES.glob("*.profile"))
        return {"profile": ctxz.ProfileSet(ctxz.Profile(path.read_bytes()) for path in paths)}
    return {}


def outcome(pieces):
    """The data, the type of the error and whether there was a warning."""
    data, error = b"", None
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            for piece in pieces:
                data += piece
        except ctxz.Error as raised:
            error = type(raised)
    return data, error, bool(caught)


class Fixtures(unittest.TestCase):
    def cases(self):
        with (FIXTURES / "index.tsv").open() as index:
            rows = list(csv.DictReader(index, delimiter="\t"))
        self.assertEqual({row["name"].split("-")[0] for row in rows}, {"good", "bad", "unfinished"})
        for row in rows:
            data = (FIXTURES / f"{row['name']}.data").read_bytes()
            warns = int(row["unfinished"]) > 0 or row["verdict"] == "garbage"
            yield row, FIXTURES / f"{row['name']}.ctxz", (data, ERRORS[int(row["status"])], warns)

    def test_open(self):
        for row, path, expected in self.cases():
            for source in path, io.BytesIO(path.read_bytes()), Trickle(path.read_bytes()):
                with self.subTest(row["name"], source=type(source)):
                    with ctxz.open(source, **options_for(row)) as file:
                        self.assertEqual(outcome(iter(lambda: file.read(5000), b"")), expected)
                        is_stopped = expected[1] is not None and row["verdict"] == "good"
                        self.assertEqual(file.verdict, None if is_stopped else row["verdict"])

    def test_decompress(self):
        for row, path, (data, error, warns) in self.cases():
            with self.subTest(row["name"]):
                found = outcome(ctxz.decompress(p.read_bytes(), **options_for(row)) for p in [path])
                error = ctxz.FormatError if row["verdict"] == "garbage" else error
                self.assertEqual(
                    found, (data, None, warns) if error is None else (b"", error, False)
                )
