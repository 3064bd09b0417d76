"""Files that a run depends on, logs that are stopped, and how damage is named."""

import os
import random
import signal

from support import (
    ERROR,
    WARNING,
    Case,
    K,
    M,
    feed,
    noise,
    read,
    receive,
    strace,
    text,
    unfinished,
    unread,
    wait_until,
    write,
)

LINES = text(20 * K).splitlines(keepends=True)[:-1]
FIRST, SECOND = b"".join(LINES[:200]), b"".join(LINES[200:])
STOP_SIGNALS = signal.SIGTERM, signal.SIGINT, signal.SIGHUP


def default_signals():
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_DFL)


class Needed(Case):
    def setUp(self):
        super().setUp()
        write("words", FIRST)
        write("a", SECOND)
        os.symlink("words", "soft")
        os.link("words", "hard")

    def test_rm_spares_the_dictionary(self):
        for name in "words", "./words", "soft", "hard":
            write("b", b"b")
            says = rf"\Actxz: {name}: is the dictionary; not deleted\n\Z"
            self.ctxz("-f", "--rm", "-D", "soft", name, "b", status=WARNING, says=says)
            self.assertFalse(os.path.exists("b"))
            self.assert_same(self.ctxz("-dc", "-D", name, name + ".ctxz"), FIRST)

    def test_the_dictionary_is_never_an_output(self):
        refused = {"status": ERROR, "says": "both the dictionary and the output"}
        for name in "words", "soft", "hard":
            self.ctxz("-f", "-D", "words", "-o", name, "a", **refused)
            self.ctxz("-f", "-D", "words", "--append", "-o", name, "a", **refused)
            write(name + ".ctxz", self.pack(b"x"))
            self.ctxz("-df", "-D", "words", name + ".ctxz", **refused)
            with open(name, "ab") as same:
                self.ctxz("-c", "-D", "words", "a", stdout=same, **refused)
            self.assert_same(read(name), FIRST)

    def test_one_input_is_not_the_output_of_another(self):
        inner = self.pack(b"inner")
        write("d/x.ctxz", inner)
        write("d/x.ctxz.ctxz", self.pack(b"other"))
        write("a.ctxz", inner)
        refused = {"status": ERROR, "says": "is both an input and the output"}
        self.ctxz("-f", "a", "a.ctxz", **refused)
        self.ctxz("-df", "d/x.ctxz.ctxz", "d/x", **refused)
        self.ctxz("-drf", "d", **refused)
        self.ctxz("-rf", "d", **refused)
        with open("a.ctxz", "ab") as same:
            self.ctxz("-c", "a", "a.ctxz", stdout=same, **refused)
        self.assertEqual((read("a.ctxz"), read("d/x.ctxz")), (inner, inner))


class Stopping(Case):
    def test_a_signal_finishes_a_flushed_stream(self):
        for number in STOP_SIGNALS:
            for args in [], ["-fo", "log"], ["--append", "-o", "log"]:
                for flush in "line", "86400000":
                    with open("log", "wb") as log:
                        options = {
                            "preexec_fn": default_signals,
                            **({} if args else {"stdout": log}),
                        }
                        process = self.start(f"--flush={flush}", *args, **options)
                    feed(process, FIRST)
                    wait_until(lambda: unread(process.stdin) == 0)
                    # This is still in the pipe when the signals come.
                    process.send_signal(signal.SIGSTOP)
                    feed(process, b"last words")
                    for sent in number, number, signal.SIGCONT:
                        process.send_signal(sent)
                    self.assertEqual(process.wait(), -number)
                    self.assert_same(self.ctxz("-dc", "log"), FIRST + b"last words")
                    self.assert_files("log")

    def test_an_ignored_signal_stops_nothing(self):
        process = self.start("--flush=line", under=["nohup"])
        feed(process, LINES[0])
        start = receive(process.stdout, 1)
        process.send_signal(signal.SIGHUP)
        feed(process, LINES[1])
        self.assertEqual(self.unpack(start + self.finish(process)), LINES[0] + LINES[1])

    def test_a_file_that_was_stopped_is_kept(self):
        write("a", text(300 * K))
        tracer = strace("-e", "inject=write:signal=TERM:when=1")
        self.ctxz("--flush=line", "--rm", "a", under=tracer, status=-signal.SIGTERM, says="only")
        got = self.ctxz("-dc", "a.ctxz")
        self.assertTrue(0 < len(got) < 300 * K and read("a").startswith(got))

    def test_a_named_log_survives_a_kill(self):
        process = self.start("--flush=line", "-o", "log")
        feed(process, LINES[0])
        wait_until(lambda: os.path.exists("log") and read("log"))
        process.kill()
        process.wait()
        self.assertEqual(self.ctxz("-dc", "log", status=ERROR, says="stops at a flush"), LINES[0])
        self.assert_files("log")


class Unfinished(Case):
    def killed(self, data, *args):
        return unfinished(self.pack(data, "--flush=line", *args))

    def test_a_stream_that_stops_at_a_flush_and_another(self):
        models = [row.split()[0] for row in self.ctxz("--list-models").decode().splitlines()]
        for spec in *models, "compat=1.0", "auto:level=1,compat=1.0":
            with self.subTest(spec):
                first = self.killed(FIRST, "-m", spec)
                says = f"before byte {len(first)} was never finished"
                got = self.unpack(first + self.pack(SECOND), status=WARNING, says=says)
                self.assert_same(got, FIRST + SECOND)

    def test_a_stream_with_checks(self):
        first = self.killed(FIRST, "--check=2")[:-2]  # the end mark has a check too
        got = self.unpack(first + self.pack(SECOND), status=WARNING, says="never finished")
        self.assert_same(got, FIRST + SECOND)

    def test_many_in_a_row_and_among_frames_and_padding(self):
        log = b"".join(self.killed(line) for line in LINES[:20]) + bytes(100)
        write("a.ctxz", log + self.pack(SECOND, "--block-size=2K"))
        self.ctxz("-d", "--rm", "a.ctxz", status=WARNING, says=r"\A.*so are later ones\n\Z")
        self.assert_same(read("a"), b"".join(LINES[:20]) + SECOND)
        self.assert_files("a", "a.ctxz")

    def test_a_header_that_straddles_two_reads(self):
        first = self.killed(LINES[0])
        for before_edge in range(1, 14):
            start = self.pack(b"").ljust(64 * K - before_edge - len(first), b"\0")
            write("a.ctxz", start + first + self.pack(LINES[1]))
            got = self.ctxz("-dc", "a.ctxz", status=WARNING, says="never finished")
            self.assertEqual(got, LINES[0] + LINES[1])

    def test_a_torn_write_and_another_stream_invent_nothing(self):
        for spec in "auto", "compat=1.0":
            first = self.killed(FIRST, "-m", spec)
            for cut in range(1, 8):
                joined = first[:-cut] + self.pack(SECOND, "--flush=line")
                got = self.unpack(joined, status=ERROR, says="corrupt or truncated.*--recover")
                self.assertTrue(FIRST.startswith(got) and len(got) >= len(FIRST) - len(LINES[199]))

    def test_compressed_files_are_data_like_any_other(self):
        inner = self.killed(FIRST) + self.pack(noise(20 * K)) + self.pack(b"x")
        for row in self.ctxz("--list-models").splitlines():
            self.assert_same(self.unpack(self.pack(inner, "-m", row.split()[0])), inner)


class Naming(Case):
    def test_a_flipped_bit_is_called_corrupt(self):
        for args in [], ["--flush=line"], ["--block-size=8K"], ["-m", "compat=1.0"]:
            packed = self.pack(FIRST + SECOND, *args)
            for after in b"", packed:
                places = random.Random(len(after)).sample(range(30, len(packed)), 15)
                for at, damaged in self.damaged_copies(packed, places):
                    with self.subTest((args, at)):
                        says = r"corrupt data(?!.*truncated)"
                        self.ctxz("-t", data=damaged + after, status=ERROR, says=says)

    def test_a_restart_that_makes_demands_may_be_damage(self):
        write("words", FIRST)
        for args, demand in (["-D", "words"], "dictionary"), (["--mem=256M"], "--max-mem"):
            restart = self.pack(b"x", "--flush=0", "-m", "format=raw", *args)
            packed = unfinished(self.pack(FIRST, "--flush=line")) + restart
            self.ctxz("-t", data=packed, status=ERROR, says=f"corrupt data, or else.*{demand}")

    def test_a_cut_is_called_both_unless_a_frame_proves_it(self):
        for args, says in ([], "is corrupt or truncated"), (["-T1"], "is truncated(?!.*corrupt)"):
            packed = self.pack(FIRST, *args)
            for cut in *range(1, 15), 1000:
                self.ctxz("-t", data=packed[:-cut], status=ERROR, says=says)

    def test_garbage_that_hides_a_stream_is_an_error(self):
        packed = self.pack(FIRST)
        says = f"corrupt data: bytes {len(packed)} to {len(packed) + 6} .*--recover"
        self.unpack(packed + b"garbage" + packed, status=ERROR, says=says)


class Zeros(Case):
    def test_streams_after_padding(self):
        for size in 1, 512, 200 * K:
            parts = self.pack(b"a"), self.pack(b"b", "-T1"), self.pack(b"c"), b""
            packed = bytes(size).join(parts)
            self.assertEqual(self.unpack(packed), b"abc")
            self.assertEqual(self.unpack(packed, "-f"), b"abc" + bytes(size))
            self.assertEqual(self.ctxz("-lq", data=packed).split()[:2], [b"%d" % len(packed), b"3"])

    def test_holes_are_restored(self):
        data = b"start" + bytes(2 * M) + noise(5000) + bytes(2 * M + 1)
        for args in [], ["--block-size=99K"]:
            write("a.ctxz", self.pack(data, "-1", *args))
            self.ctxz("-df", "a.ctxz")
            with open("b", "wb") as out:
                self.ctxz("-dc", "a.ctxz", stdout=out)
            for name in "a", "b":
                self.assert_same(read(name), data)
                self.assertLess(os.stat(name).st_blocks * 512, 200 * K)

    def test_zeros_are_written_where_a_hole_would_be_wrong(self):
        packed = self.pack(bytes(100 * K), "-1")
        for mode, expected in ("ab", b"x" * 200 * K + bytes(100 * K)), ("r+b", None):
            write("out", b"x" * 200 * K)
            with open("out", mode) as out:
                self.unpack(packed, stdout=out)
            self.assert_same(read("out"), expected or bytes(100 * K) + b"x" * 100 * K)
        self.unpack(packed, "--no-sparse", "-o", "dense", under=strace("-e", "trace=ftruncate"))
        self.assertEqual((read("trace"), read("dense")), (b"", bytes(100 * K)))
