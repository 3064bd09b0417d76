"""Input that is joined, damaged, foreign or beyond the limits."""

import subprocess
import zlib

from support import ERROR, WARNING, Case, K, M, flipped, read, text, write

DATA = text(40 * K)


class Joined(Case):
    def test_appending(self):
        ways = [[], ["-1"], ["--block-size=4K"], ["-m", "o0:format=raw"], ["--flush=line"]]
        for args in ways:
            with open("log.ctxz", "ab") as log:
                self.ctxz(*args, data=DATA, stdout=log)
                self.ctxz(*args, data=b"", stdout=log)
        self.ctxz("-d", "log.ctxz")
        self.assert_same(read("log"), DATA * len(ways))

    def test_trailing_garbage_is_a_warning_and_keeps_the_input(self):
        packed = self.pack(DATA)
        for garbage in b"garbage", b"\n", bytes(100) + b"x", b"\x1f\x8b":
            write("a.ctxz", packed + garbage)
            self.ctxz("-df", "--rm", "a.ctxz", status=WARNING, says="a.ctxz: trailing garbage")
            self.ctxz("-qt", "a.ctxz", status=WARNING)
            self.assert_same(read("a"), DATA)

    def test_trailing_zeros_are_padding(self):
        self.assert_same(self.unpack(self.pack(DATA) + bytes(100 * K)), DATA)

    def test_damage_to_a_later_stream_is_no_garbage(self):
        packed = self.pack(b"some data")
        damaged = [flipped(packed, at) for at in range(8)] + [packed[:size] for size in range(1, 8)]
        for second in damaged:
            got = self.unpack(packed + second, status=ERROR, says=r"\(stdin\): ")
            self.assertEqual(got, b"some data")


class Damaged(Case):
    def test_every_prefix_fails(self):
        data = text(100)
        packed = self.pack(data)
        for size in range(len(packed)):
            got = self.unpack(packed[:size], status=ERROR, says="truncated")
            self.assertTrue(data.startswith(got))

    def test_a_truncated_stream_gives_what_it_holds(self):
        packed = self.pack(DATA)
        self.assert_same(self.unpack(packed[:-1], status=ERROR, says="truncated"), DATA)
        got = self.unpack(packed[:len(packed) // 2], status=ERROR, says="truncated")
        self.assertTrue(DATA.startswith(got))
        self.assertGreater(len(got), 0.4 * len(DATA))

    def test_t_checks_and_writes_nothing(self):
        write("good.ctxz", self.pack(DATA))
        write("bad.ctxz", flipped(read("good.ctxz"), -10))
        self.assertEqual(self.ctxz("-td", "good.ctxz"), b"")
        self.ctxz("-tv", "bad.ctxz", "good.ctxz", status=ERROR,
                  says="bad.ctxz: corrupt data: .*CRC\ngood.ctxz: .*OK")
        self.assert_files("good.ctxz", "bad.ctxz")


class Foreign(Case):
    def test_other_compressors_are_named(self):
        for tool, suffix in ("gzip", ".gz"), ("xz", ".xz"), ("zstd", ".zst"):
            packed = subprocess.run([tool], input=DATA, capture_output=True, check=True).stdout
            self.unpack(packed, status=ERROR, says=f"is in {tool} format")
            for name in tool + suffix, tool + ".ctxz":
                write(name, packed)
                for task in "-d", "-dc", "-t", "-l":
                    self.ctxz(task, name, status=ERROR, says=f"{name}: is in {tool} format")

    def test_plain_data(self):
        write("a.ctxz", DATA)
        self.ctxz("-df", "a.ctxz", status=ERROR, says="a.ctxz: not in ctxz format")
        self.assert_files("a.ctxz")
        self.unpack(b"", status=ERROR, says="is empty")

    def test_force_copies_plain_data_to_stdout(self):
        write("a", DATA)
        self.assert_same(self.ctxz("-dcf", "a"), DATA)
        self.assertEqual(self.unpack(self.pack(b"packed ") + b"plain", "-f"), b"packed plain")


class Limits(Case):
    def test_max_mem_says_what_would_do(self):
        packed = self.pack(DATA, "--mem=8M")
        process = self.start("-d", "--max-mem=1M")
        output, message = process.communicate(packed)
        self.assert_outcome(process.returncode, message, ERROR, "limit of 1M; use --max-mem=")
        self.assertEqual(output, b"")
        self.assert_same(self.unpack(packed, message.split()[-1]), DATA)

    def test_the_default_max_mem(self):
        self.unpack(self.pack(b"x", "--mem=256M"), status=ERROR, says="limit of 128M")

    def test_max_output_counts_every_stream(self):
        packed = self.pack(DATA) * 2
        self.assert_same(self.unpack(packed, "--max-output=80K"), DATA * 2)
        for limit in 0, 40 * K, 80 * K - 1:
            got = self.unpack(packed, f"--max-output={limit}", status=ERROR, says="--max-output")
            self.assert_same(got, (DATA * 2)[:limit])

    def test_a_bomb_leaves_no_file(self):
        write("a.ctxz", self.pack(bytes(4 * M), "-1"))
        self.ctxz("-d", "--max-output=100K", "a.ctxz", status=ERROR, says="--max-output=100K")
        self.assert_files("a.ctxz")


class Dictionary(Case):
    def setUp(self):
        super().setUp()
        write("words", DATA)
        self.message = DATA[5000:5500]
        self.packed = self.pack(self.message, "-D", "words")

    def test_it_helps(self):
        self.assertLess(2 * len(self.packed), len(self.pack(self.message)))
        self.assertEqual(self.unpack(self.packed * 2, "-D", "words"), self.message * 2)

    def test_missing_or_wrong(self):
        crc = f"{zlib.crc32(DATA):08x}"
        write("other", DATA[1:])
        self.unpack(self.packed, status=ERROR, says=f"needs the dictionary.*{crc}.*-D")
        self.unpack(self.packed, "-D", "other", status=ERROR, says=f"wrong dictionary.*{crc}")

    def test_one_that_is_not_needed(self):
        self.assertEqual(self.unpack(self.pack(b"x"), "-D", "words"), b"x")

    def test_one_that_cannot_be_used(self):
        write("empty", b"")
        self.ctxz("-D", "empty", status=ERROR, says="empty: the dictionary is empty")
        self.ctxz("-D", "missing", status=ERROR, says="missing: No such file")
        self.ctxz("-D", ".", status=ERROR, says="Is a directory")
