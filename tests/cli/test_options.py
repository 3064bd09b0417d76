"""The command line, and what the command reports."""

import re
import zlib

from support import ERROR, Case, K, M, read, text, write

DATA = text(30 * K)


def size_of(spelling):
    number, unit = re.fullmatch(r"(\d+)([KM]?)", spelling).groups()
    return int(number) * {"": 1, "K": K, "M": M}[unit]


class Reporting(Case):
    def rows(self, *args, **options):
        return [line.split() for line in self.ctxz(*args, **options).decode().splitlines()]

    def models(self):
        return [row[0] for row in self.rows("--list-models")]

    def memory_of(self, packed):
        return size_of(re.search(r"memory (\w+)", self.ctxz("-lv", data=packed).decode())[1])


class Usage(Reporting):
    def test_help_and_version(self):
        self.assertRegex(self.ctxz("--help"), b"^Usage: ctxz")
        self.assertRegex(self.ctxz("--version"), rb"\Actxz \d+\.\d+\.\d+\n\Z")
        self.assertEqual(self.ctxz("-h"), self.ctxz("--help"))

    def test_bad_options_are_explained_before_any_work(self):
        write("a", DATA)
        for args, says in [
            ("--frobnicate", "frobnicate.*\n.*--help"),
            ("-m nonesuch", "unknown model 'nonesuch'; try auto"),
            ("-m auto:level=10", "level must be 1 to 9"),
            ("-m auto:depth=1", "no key 'depth'; it takes level, mem"),
            ("-m o0 -9", "o0 has no key 'level'"),
            ("--mem=1K", "mem must be 16K to 1G"),
            ("--max-mem=lots", "max-mem must be"),
            ("--max-output=-1", "max-output must be"),
            ("-T -1", "-T must be 0 to 256"),
            ("-T 2x", "-T must be"),
            ("-T 99999999999999999999999", "-T must be"),
            ("--block-size=0", "--block-size must be 1K to 1G"),
            ("--flush=soon", "--flush must be line or"),
            ("--flush=line -T2", "--flush.*excludes -T"),
            ("-m format=raw -T2", "exclude format=raw"),
            ("-b --flush=10", "not by time"),
            ("--suffix=", "suffix must not be empty"),
            ("-S /x", "slash"),
            ("-o x -c", "-o and -c"),
            ("-o x a", "one file"),
            ("--append", "--append.*give it with -o"),
            ("--append -d -o x", "--append compresses"),
            ("--append -o x -m format=raw", "excludes format=raw"),
            ("--range=", "--range must be"),
            ("--range=1,-1", "--range must be"),
            ("--range=--1", "--range must be"),
            ("--range=1,2,3", "--range must be"),
            ("--range=0", "--range excludes.*--rm"),
            ("--recover -l", "go with -d or -t"),
            ("--no-frames -T2", "--no-frames excludes"),
            ("--profile=missing", "missing: No such file"),
            ("--profile=a", "a: .*profile"),
            ("--profile=a -D a", "not both"),
            ("--profile=a -m compat=1.0", "no profiles"),
            ("--output=", "-o needs a file name"),
        ]:
            with self.subTest(args):
                self.assertEqual(self.ctxz("--rm", *args.split(), "a", status=ERROR, says=says), b"")
                self.assert_files("a")

    def test_the_last_of_z_and_d_wins(self):
        self.assertEqual(self.ctxz("-zd", data=self.ctxz("-dz", data=b"x")), b"x")


class Codecs(Reporting):
    def test_every_level(self):
        packed = {n: self.pack(DATA, f"-{n}") for n in range(1, 10)}
        self.assert_same(self.unpack(b"".join(packed.values())), DATA * 9)
        self.assertLess(len(packed[9]), len(packed[1]))
        for args, level in ([], 6), (["--fast"], 1), (["--best"], 9):
            self.assert_same(self.pack(DATA, *args), packed[level])

    def test_every_model(self):
        for model in self.models():
            with self.subTest(model):
                self.assert_same(self.unpack(self.pack(DATA, "-m", model)), DATA)

    def test_a_level_and_mem_amend_the_spec_in_any_order(self):
        self.assert_same(self.pack(DATA, "-2", "--mem=64K", "-m", "AUTO:level=9"),
                         self.pack(DATA, "-m", "auto:level=2,mem=64KiB"))

    def test_memory_follows_the_size_of_the_input(self):
        large = text(300 * K)
        self.assert_same(self.pack(large), self.pack(large, "-m", "auto:level=6,mem=16M"))
        small, medium, most = (self.memory_of(self.pack(data)) for data in (b"x", DATA, large))
        self.assertTrue(small <= 256 * K < medium < most <= 16 * M, (small, medium, most))

    def test_a_file_gives_the_same_bytes_as_a_pipe(self):
        write("a", DATA)
        self.ctxz("a")
        self.assert_same(read("a.ctxz"), self.pack(DATA))


class Listing(Reporting):
    def test_sizes_and_totals(self):
        a, b = self.pack(DATA), self.pack(DATA, "--block-size=8K") + self.pack(b"more")
        write("a.ctxz", a)
        write("b.ctxz", b)

        def row(packed, size, name):
            return [str(len(packed)), str(size), f"{100 - 100 * len(packed) / size:.1f}%", name]

        files = [row(a, len(DATA), "a"), row(b, len(DATA) + 4, "b")]
        self.assertEqual(self.rows("-l", "a.ctxz", "b.ctxz"),
                         [["compressed", "uncompressed", "ratio", "uncompressed_name"], *files,
                          row(a + b, 2 * len(DATA) + 4, "(totals)")])
        self.assertEqual(self.rows("-lq", "a.ctxz", "b.ctxz"), files)

    def test_details(self):
        write("words", DATA)
        packed = self.pack(DATA, "-m", "lzwpm:order=1", "-D", "words", "--block-size=10K")
        self.assertRegex(self.ctxz("-lv", data=packed).decode(),
                         f"streams 3, model lzwpm:order=1, .*dictionary {zlib.crc32(DATA):08x}")

    def test_a_truncated_file_is_not_listed(self):
        for args in [], ["--block-size=8K"]:
            packed = self.pack(DATA, *args)[:-1]
            self.assertEqual(self.ctxz("-l", data=packed, status=ERROR, says="truncated"), b"")

    def test_verbose(self):
        write("a", DATA)
        size = len(self.pack(DATA))
        self.ctxz("-v", "a", says=rf"\Aa: \d+\.\d% saved, {len(DATA)} -> {size} bytes, a.ctxz\n\Z")

    def test_the_listed_defaults_are_the_defaults(self):
        lines = self.ctxz("--list-models").decode().splitlines()
        self.assertRegex(lines[0], r"^auto +\d+K .*level=6 \(1..9\), mem=256K \(16K..1G\), favor")
        for line in lines:
            name, memory = line.split()[:2]
            keys = re.findall(r"([\w-]+=\w+) \(", line)
            packed = self.pack(b"x", "-m", name)
            self.assertEqual(self.pack(b"x", "-m", ":".join([name, ",".join(keys)]).rstrip(":")),
                             packed)
            self.assertLessEqual(self.memory_of(packed), size_of(memory))


class Benchmark(Reporting):
    def assert_sizes_are_real(self, rows, files, *args):
        for spec, size, *_ in rows:
            self.assertEqual(int(size), len(self.ctxz("-c", "-m", spec, *args, *files)), spec)

    def test_every_level_and_model(self):
        write("a", text(5 * K))
        write("b", text(5 * K, seed=1))
        rows = self.rows("-b", "a", "b")[2:]
        self.assertEqual([row[0].split(",")[0] for row in rows],
                         [f"auto:level={n}" for n in range(1, 10)] + self.models()[1:])
        self.assert_sizes_are_real(rows, ["a", "b"])
        self.assert_files("a", "b")

    def test_flushed_lines(self):
        write("a", DATA)
        rows = self.rows("-b", "-3", "--flush=line", "a")[2:]
        self.assertEqual([row[0] for row in rows], ["auto:level=3"])
        self.assert_sizes_are_real(rows, ["a"], "--flush=line")

    def test_nothing_to_measure(self):
        self.ctxz("-b", status=ERROR, says="no data")
        self.ctxz("-b", "missing", status=ERROR, says="missing: No such file")
