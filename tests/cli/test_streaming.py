"""Pipes and terminals: when output appears, and in how much memory."""

import os
import re
import time

from support import (ERROR, Case, K, M, feed, is_readable, noise, read, receive, text, unread,
                     wait_until, write)

LINES = [b"first\n", b"\n", b"x\n", text(3 * K).replace(b"\n", b" ") + b"\n", b"last\n"]


class Flushing(Case):
    def pipeline(self, *args, decoder=()):
        first = self.start(*args)
        return first, self.start("-d", *decoder, stdin=first.stdout)

    def assert_prompt(self, first, second, messages):
        for message in messages:
            feed(first, message)
            self.assertEqual(receive(second.stdout, len(message)), message)
        feed(first, b"no newline")
        first.stdin.close()
        self.assertEqual(self.finish(second), b"no newline")
        self.assertEqual(first.wait(), 0)

    def test_each_line_shows_at_once(self):
        self.assert_prompt(*self.pipeline("--flush=line"), LINES)
        self.assert_prompt(*self.pipeline("--flush=line", decoder=["-T2"]), LINES)

    def test_with_every_model(self):
        for row in self.ctxz("--list-models").splitlines():
            with self.subTest(row.split()[0]):
                self.assert_prompt(*self.pipeline("--flush=line", "-m", row.split()[0]), LINES)

    def test_a_timed_flush_needs_no_newline(self):
        for delay in 0, 20:
            self.assert_prompt(*self.pipeline(f"--flush={delay}"), [b"one", b"two", b"\0"])

    def test_steady_input_does_not_put_off_a_timed_flush(self):
        first, second = self.pipeline("--flush=300")
        for _ in range(1000):  # too little to fill a segment
            feed(first, b".")
            if is_readable(second.stdout, 0.01):
                return
        self.fail("nothing came")

    def test_a_timed_flush_waits_its_time(self):
        process = self.start("--flush=86400000")
        for line in LINES:
            feed(process, line)
            wait_until(lambda: unread(process.stdin) == 0)
        self.assertEqual(self.finish(process), self.pack(b"".join(LINES), "--mem=16M"))

    def test_the_decoder_sits_on_nothing(self):
        data = text(100 * K)
        packed = self.pack(data)
        half = packed[:len(packed) // 2]
        held = self.unpack(half, status=ERROR, says="truncated")
        process = self.start("-d")
        feed(process, half)
        self.assert_same(receive(process.stdout, len(held)), held)
        feed(process, packed[len(half):])
        self.assert_same(held + receive(process.stdout, len(data) - len(held)), data)
        self.assertEqual(self.finish(process), b"")


class Pipes(Case):
    def test_input_that_comes_a_byte_at_a_time(self):
        packed = self.pack(b"one ") + self.pack(b"two", "-T1")
        process = self.start("-d")
        for byte in packed:
            feed(process, bytes([byte]))
            wait_until(lambda: unread(process.stdin) == 0)
        self.assertEqual(self.finish(process), b"one two")

    def test_non_blocking_descriptors(self):
        data = noise(M)
        (source, feeder), (drain, sink) = os.pipe(), os.pipe()
        for fd in source, sink:
            os.set_blocking(fd, False)
        first = self.start(stdin=source, stdout=sink)
        second = self.start("-d", "-o", "out", stdin=drain)
        for fd in source, sink, drain:
            os.close(fd)
        with open(feeder, "wb") as pipe:
            pipe.write(data)
        self.finish(first)
        self.finish(second)
        self.assert_same(read("out"), data)

    def test_memory_does_not_grow_with_the_input(self):
        def peak(process):
            return int(re.search(rb"VmHWM:\s*(\d+)", read(f"/proc/{process.pid}/status"))[1]) * K

        for threads in ["--no-frames"], ["-T2", "--block-size=256K"]:
            first = self.start("-1", "--mem=256K", *threads)
            second = self.start("-t", *threads, stdin=first.stdout)
            for _ in range(48):
                feed(first, noise(M))
            self.assertLess(max(peak(first), peak(second)), 12 * M)
            first.stdin.close()
            self.finish(second)


class Terminal(Case):
    def test_compressed_data_takes_force(self):
        screen, terminal = self.terminal()
        write("a", b"some data")
        self.ctxz("-c", "a", stdout=terminal, status=ERROR, says="not written to a terminal")
        self.ctxz(stdin=terminal, stdout=terminal, status=ERROR, says="not written to a terminal")
        self.ctxz("-d", stdin=terminal, status=ERROR, says="not read from a terminal")
        self.assertFalse(is_readable(screen))
        self.ctxz("-cf", "a", stdout=terminal)
        self.unpack(os.read(screen, K), stdout=terminal)
        self.assertEqual(os.read(screen, K), b"some data")

    def progress_of(self, *args, **options):
        """What the terminal shows of work that a slow reader has made long."""
        screen, terminal = self.terminal()
        process = self.start(*args, **{"stderr": terminal, **options})
        is_readable(process.stdout, None)
        time.sleep(1.2)
        self.finish(process)
        shown = b""
        while is_readable(screen, 0.1):
            shown += os.read(screen, K)
        return shown.decode()

    def test_progress_is_shown_and_erased(self):
        write("a", noise(M))
        write("a.ctxz", self.pack(noise(M)))
        line = r"\ra(.ctxz)?: \d+\.\d%, \d+:\d\d left, ratio -?\d+\.\d%, \d+\.\d MB/s *"
        for args in ["-c", "a"], ["-c", "-T2", "--block-size=64K", "a"], ["-dcv", "a.ctxz"]:
            self.assertRegex(self.progress_of(*args), rf"\A({line})+\r +\r")

    def test_no_progress_when_quiet_or_redirected(self):
        write("a", noise(M))
        self.assertEqual(self.progress_of("-cq", "a"), "")
        with open("log", "wb") as log:
            self.progress_of("-c", "a", stderr=log)
        self.assertEqual(read("log"), b"")
