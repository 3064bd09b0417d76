"""Default frames, listing without decoding, and --range, by the command and by the example."""

import os
import random
import re
import resource
import subprocess
from pathlib import Path

from support import (
    CTXZ,
    ERROR,
    Case,
    K,
    M,
    flipped,
    frames_of,
    noise,
    read,
    strace,
    text,
    write,
)

DEFAULT_BLOCK = 16 * M
BLOCK = 4 * K
DATA = text(10 * BLOCK + 123)
EXAMPLE = Path(CTXZ).parent / "examples" / "range"


def is_frame(packed):
    return bool(packed[4] & 1)


def part(data, start, length=None):
    return data[start:][:length]


class DefaultFrames(Case):
    def setUp(self):
        super().setUp()
        self.data = (text(K) * (2 * DEFAULT_BLOCK // K + 1))[: 2 * DEFAULT_BLOCK + 1]
        write("a", self.data)

    def threads_started(self, *args, **options):
        self.ctxz(*args, under=strace("--seccomp-bpf", "-e", "trace=/clone"), **options)
        return len(re.findall(rb"clone3?\(", read("trace")))

    def test_the_same_bytes_from_a_pipe_and_on_one_core(self):
        packed = self.ctxz("-1c", "a")
        self.assertEqual(len(frames_of(packed)), 3)
        core = [min(os.sched_getaffinity(0))]
        alone = self.ctxz("-1", data=self.data, preexec_fn=lambda: os.sched_setaffinity(0, core))
        self.assert_same(alone, packed)
        self.assert_same(self.unpack(packed), self.data)

    def test_what_gets_no_frames(self):
        self.assertFalse(is_frame(self.pack(self.data[:DEFAULT_BLOCK], "-1")))
        large = self.data[: DEFAULT_BLOCK + 1]
        self.assertTrue(is_frame(self.pack(large, "-1")))
        for args in "--no-frames", "--flush=1000", "-mcompat=1.0":
            self.assertFalse(is_frame(self.pack(large, "-1", args)))
        self.assert_same(self.unpack(self.pack(large, "-1", "-mformat=raw")), large)

    def test_a_little_more_than_a_block_is_one_frame(self):
        for size, count in (20 * M, 1), (20 * M + 1, 2):
            self.assertEqual(len(frames_of(self.pack(self.data[:size], "-1"))), count)

    def test_the_old_flags_keep_their_block_size(self):
        self.assertEqual(len(frames_of(self.pack(self.data[: 8 * M + 1], "-1", "-T1"))), 3)

    def test_all_cores_within_a_memory_limit(self):
        def limit():
            resource.setrlimit(resource.RLIMIT_AS, (400 * M, 400 * M))

        cores = len(os.sched_getaffinity(0))
        self.assertEqual(self.threads_started("-1", "a"), min(cores, 3))
        packed = read("a.ctxz")
        self.assertEqual(self.threads_started("-t", "a.ctxz"), min(cores, 3) if cores > 1 else 0)
        self.assertEqual(self.threads_started("-t", "--max-mem=20M", "a.ctxz"), 0)
        self.assertEqual(self.threads_started("-1f", "a", preexec_fn=limit), 1)
        self.assert_same(read("a.ctxz"), packed)


class Range(Case):
    def setUp(self):
        super().setUp()
        self.packed = self.pack(DATA, f"--block-size={BLOCK}")

    def ranges(self):
        rng = random.Random(1)
        size = len(DATA)
        yield from [(0, None), (0, 0), (BLOCK, BLOCK), (BLOCK - 1, 2), (size, 1), (size + 9, None)]
        yield from [(-1, None), (-123, 5), (-124, None), (-size, None), (-size - 1, 10)]
        for _ in range(8):
            yield rng.randrange(-size, size), rng.randrange(3 * BLOCK)

    def test_any_range_of_any_layout(self):
        for at in range(0, len(DATA), 15000):
            self.ctxz("--append", "--mem=256K", "-o", "log", data=DATA[at : at + 15000])
        frames = frames_of(self.packed)
        mixed = [
            self.pack(DATA[:BLOCK]) + bytes(7),
            *frames[1:8],
            self.pack(DATA[8 * BLOCK : 9 * BLOCK]),
            frames[9],
            self.pack(DATA[10 * BLOCK :]),
        ]
        for packed in self.packed, self.pack(DATA), read("log"), b"".join(mixed):
            write("a.ctxz", packed)
            for start, length in self.ranges():
                option = f"--range={start}" + ("" if length is None else f",{length}")
                with self.subTest(option):
                    self.assert_same(self.ctxz(option, "a.ctxz"), part(DATA, start, length))
                    self.assert_same(self.unpack(packed, option), part(DATA, start, length))

    def test_units_and_a_named_output(self):
        self.unpack(self.packed, "--range=-2K,1K", "-o", "out")
        self.assert_same(read("out"), DATA[-2 * K : -K])
        self.assertEqual(self.unpack(self.packed, "--range=-0"), b"")

    def test_a_start_too_far_back_to_hold(self):
        data = text(200 * K)
        write("a.ctxz", self.pack(data, "--mem=64K"))
        args = "--range=-150K,10", "--max-mem=100K"
        self.assertEqual(self.ctxz(*args, "a.ctxz"), part(data, -150 * K, 10))
        self.ctxz(*args, data=read("a.ctxz"), status=ERROR, says="needs --max-mem=300K")

    def test_only_the_frames_needed_are_decoded_and_those_are_checked(self):
        frames = [flipped(frame, -10) for frame in frames_of(self.packed)]
        frames[6] = flipped(frames[6], -10)
        write("a.ctxz", b"".join(frames))
        for start in 6 * BLOCK, 6 * BLOCK - len(DATA):
            got = self.ctxz(f"--range={start},{BLOCK}", "a.ctxz")
            self.assert_same(got, part(DATA, start, BLOCK))
            self.ctxz(f"--range={start},{BLOCK + 1}", "a.ctxz", status=ERROR, says="corrupt")
            self.ctxz(f"--range={start - 1},2", "a.ctxz", status=ERROR, says="corrupt")
        self.unpack(flipped(self.pack(DATA), -10), "--range=0,1", status=ERROR, says="corrupt")

    def test_listing_and_a_range_seek_over_frames(self):
        packed = self.pack(noise(2 * M), "-1", "-T1") * 8
        write("a.ctxz", packed)
        self.assertLess(self.bytes_read("a.ctxz", "-l", "a.ctxz"), M)
        self.assertLess(self.bytes_read("a.ctxz", "--range=-1K", "a.ctxz"), 4 * M)
        self.assertEqual(int(self.ctxz("-lq", "a.ctxz").split()[1]), 16 * M)
        write("a.ctxz", packed[:-1])
        for option in "-l", "--range=-1K":
            self.assertEqual(self.ctxz(option, "a.ctxz", status=ERROR, says="truncated"), b"")

    def test_a_failed_write(self):
        with open("/dev/full", "wb") as full:
            for start in 5, -5:
                says = r"\Actxz: \(stdout\): No space left on device\n\Z"
                self.unpack(self.packed, f"--range={start}", stdout=full, status=ERROR, says=says)

    def example(self, packed, start, length):
        write("a.ctxz", packed)
        return subprocess.run([EXAMPLE, "a.ctxz", str(start), str(length)], capture_output=True)

    def test_the_example(self):
        for start, length in self.ranges():
            done = self.example(self.packed, start, len(DATA) if length is None else length)
            self.assertEqual((done.returncode, done.stdout), (0, part(DATA, start, length)))
        self.assertEqual(self.example(flipped(self.packed, 100), -9, 9).stdout, DATA[-9:])
        for packed, says in (
            (flipped(self.packed, -10), "corrupt"),
            (self.packed[:-1], "truncated"),
            (self.pack(DATA), "not in frames"),
        ):
            done = self.example(packed, -9, 9)
            self.assert_outcome(done.returncode, done.stderr, ERROR, says)
