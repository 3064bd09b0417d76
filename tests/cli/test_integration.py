"""The command among others: its other names, file(1), release 1.0, and profiles."""

import hashlib
import os
import re
import subprocess
from pathlib import Path

from support import CTXZ, ERROR, WARNING, Case, K, flipped, read, text, write

DATA = text(30 * K)
MAGIC = Path(__file__).resolve().parents[2] / "src" / "cli" / "ctxz.magic"


def output_of(*command):
    return subprocess.run(command, capture_output=True, check=True).stdout


class Names(Case):
    def test_ctxzcat_and_unctxz(self):
        os.symlink(CTXZ, "ctxzcat")
        os.symlink(CTXZ, "unctxz")
        write("a.ctxz", self.pack(DATA))
        self.assert_same(output_of("./ctxzcat", "a.ctxz", "a"), DATA * 2)
        self.assertEqual(output_of("./ctxzcat", "--range=-5", "a.ctxz"), DATA[-5:])
        self.assertEqual(output_of("./unctxz", "--rm", "a.ctxz"), b"")
        self.assert_same(read("a"), DATA)
        self.assert_files("a", "ctxzcat", "unctxz")

    def test_the_magic_file(self):
        def describe(content, *args):
            write("a", content)
            return output_of("file", "-b", "-m", MAGIC, *args, "a").decode().strip()

        self.assertEqual(describe(self.pack(DATA)), "ctxz compressed data")
        self.assertEqual(describe(self.pack(DATA), "--mime-type"), "application/x-ctxz")
        self.assertRegex(describe(self.pack(DATA, "-T1")), f"in frames, the first of {len(DATA)} ")
        self.assertNotIn("ctxz", describe(flipped(self.pack(DATA), 1)))


class Release10(Case):
    # The start of the SHA-256 of what release 1.0 writes for DATA with these flags.
    WRITTEN = {
        "": "f04cd792638e4e0f",
        "-1": "3b48107bf4480985",
        "-9": "4238778785656665",
        "--mem=1M": "0f5cb684a0cfe21e",
        "--flush=line": "17dda05036e1ec24",
        "-T2": "6a96d97f94a4adb0",
        "--block-size=8K": "6bf7c535507b7d6b",
        "-m auto": "7df6516ab8a9d434",
        "-m rolz:mem=64K": "e6566cb3a1c03549",
        "-m ppmc": "09ed516b478dcc72",
    }

    def digest(self, *args, **options):
        return hashlib.sha256(self.ctxz(*args, data=DATA, **options)).hexdigest()[:16]

    def test_compat_gives_its_bytes(self):
        pinned = {**os.environ, "CTXZ_OPTIONS": "auto:level=2,mem=32K,compat=1.0"}
        for flags, digest in self.WRITTEN.items():
            with self.subTest(flags):
                self.assertEqual(self.digest(*flags.split(), env=pinned), digest)
                if "-m " in flags:
                    flags += ("," if ":" in flags else ":") + "compat=1.0"
                else:
                    flags += " -m compat=1.0"
                self.assertEqual(self.digest(*flags.split()), digest)

    def test_the_rest_of_the_environment_is_not_for_the_command(self):
        for spec, args in ("auto:level=1", []), ("nonsense", []), ("compat=1.0", ["-mcompat=1.1"]):
            environment = {**os.environ, "CTXZ_OPTIONS": spec}
            self.assertEqual(self.digest(*args, env=environment), self.digest())
        environment["CTXZ_OPTIONS"] = "compat=0.9"
        self.ctxz(env=environment, status=ERROR, says="CTXZ_OPTIONS: compat")


class Profiles(Case):
    def setUp(self):
        super().setUp()
        for name, seed in ("p", 0), ("other", 1):
            self.ctxz("--train", "-q", "--mem=64K", "-o", name, data=text(20 * K, seed))
        self.message = DATA[-300:]
        self.packed = self.pack(self.message, "--profile=p")

    def test_every_task(self):
        self.assertLess(len(self.packed), 0.8 * len(self.pack(self.message)))
        for _ in range(2):
            self.ctxz("--profile=p", "--append", "-o", "a.ctxz", data=DATA)
        for args in [], ["--flush=line"], ["-T2", "--block-size=4K"]:
            write("a.ctxz", read("a.ctxz") + self.pack(DATA, "--profile=p", *args))
        write("a.ctxz", read("a.ctxz") + self.pack(DATA))
        for args in [], ["--recover"], ["--range=0"]:
            self.assert_same(self.ctxz("-dc", "--profile=p", *args, "a.ctxz"), DATA * 6)
        self.ctxz("-t", "--profile=p", "a.ctxz")
        self.assertIn(b" %d " % (6 * len(DATA)), self.ctxz("-l", "--profile=p", "a.ctxz"))

    def test_missing_wrong_or_damaged(self):
        listing = self.ctxz("-lv", "--profile=p", data=self.packed).decode()
        name = re.search(r"profile (\w{8})\n", listing)[1]
        write("damaged", flipped(read("p"), len(read("p")) // 2))
        for task in "-d", "-t", "-l":
            for args, says in (
                ([], f"needs the profile whose id is {name}; give it with --profile"),
                (["--profile=other"], f"wrong profile; it needs the one whose id is {name}"),
                (["--profile=damaged"], "damaged: .*profile"),
            ):
                self.ctxz(task, *args, data=self.packed, status=ERROR, says=says)

    def test_the_profile_is_neither_removed_nor_overwritten(self):
        profile = read("p")
        self.ctxz("--profile=p", "--rm", "p", status=WARNING, says="is the profile; not deleted")
        self.ctxz("--profile=p", "-fo", "p", status=ERROR, says="both the profile and the output")
        self.assert_same(read("p"), profile)
