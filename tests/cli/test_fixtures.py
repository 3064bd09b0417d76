"""The files that every reader must agree on, through each of the command's ways of reading."""

import csv
import subprocess
from pathlib import Path

from support import CTXZ, ERROR, OK, WARNING, Case, read

FIXTURES = Path(CTXZ).parent / "file-fixtures"
NEEDS = {
    "-": [],
    "dictionary": ["-D", FIXTURES / "dictionary"],
    "profiles": [f"--profile={FIXTURES}/{n}.profile" for n in (0, 1)],
}


def fixtures():
    with open(FIXTURES / "index.tsv") as index:
        for row in csv.DictReader(index, delimiter="\t"):
            status = (
                ERROR if int(row["status"]) < 0 else OK if row["verdict"] == "good" else WARNING
            )
            path = FIXTURES / row["name"]
            yield row, path.with_suffix(".ctxz"), read(path.with_suffix(".data")), status


class Fixtures(Case):
    def test_the_same_data_and_verdict(self):
        self.assertGreater(len(list(fixtures())), 30)
        for row, path, data, status in fixtures():
            says = {
                "good": "",
                "garbage": "trailing garbage",
                "unfinished": "never finished|truncated",
                "damaged": "corrupt data|not in ctxz format",
            }[row["verdict"]]
            for way in ["-dc", "-T1"], ["-dc", "-T2"], ["--range=0"]:
                with self.subTest((row["name"], way)):
                    args, found = way + NEEDS[row["needs"]], {"status": status, "says": says}
                    self.assert_same(self.ctxz(*args, path, **found), data)
                    self.assert_same(self.ctxz(*args, data=read(path), **found), data)

    def test_salvage_calls_nothing_good_that_is_not(self):
        for row, path, data, status in fixtures():
            args = [CTXZ, "--recover", "-c", *NEEDS[row["needs"]], path]
            done = subprocess.run(args, capture_output=True)
            with self.subTest(row["name"]):
                self.assertEqual(done.returncode == OK, status == OK and row["name"] != "good-raw")
                if status != ERROR and row["name"] != "good-raw":
                    self.assert_same(done.stdout, data)
