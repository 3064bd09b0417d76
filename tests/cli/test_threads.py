"""Frames and -T. These also run under ThreadSanitizer."""

import os

from support import (ERROR, WARNING, Case, K, feed, flipped, frames_of, noise, read, receive, text,
                     wait_until, write)

BLOCK = 8 * K
FRAMED = f"--block-size={BLOCK}"
# The noise is quick, so frames finish out of order.
DATA = text(5 * BLOCK) + noise(6 * BLOCK) + text(4 * BLOCK + 100, seed=1)


class Threads(Case):
    def setUp(self):
        super().setUp()
        self.packed = self.pack(DATA, FRAMED)
        self.frames = frames_of(self.packed)

    def test_the_same_bytes_for_any_number(self):
        write("a", DATA)
        for threads in "-T1", "-T2", "-T3", "-T0", "-T40":
            self.assert_same(self.pack(DATA, threads, FRAMED), self.packed)
            self.assert_same(self.ctxz("-c", threads, FRAMED, "a"), self.packed)
            self.assert_same(self.unpack(self.packed, threads), DATA)

    def test_the_same_bytes_at_the_default_block_size(self):
        self.assert_same(self.pack(DATA[:BLOCK], "-T1"), self.pack(DATA[:BLOCK], "-T2"))

    def test_each_frame_stands_alone(self):
        self.assertEqual(len(self.frames), 16)
        for n in 0, 3, 7, 15:
            self.assert_same(self.unpack(self.frames[n]), DATA[n * BLOCK:(n + 1) * BLOCK])

    def test_sizes_around_a_block(self):
        for size, count in (0, 1), (1, 1), (BLOCK, 1), (BLOCK + 1, 2), (2 * BLOCK, 2):
            packed = self.pack(DATA[:size], "-T2", FRAMED)
            self.assertEqual(len(frames_of(packed)), count)
            self.assert_same(self.unpack(packed, "-T2"), DATA[:size])

    def test_threads_are_started_both_ways(self):
        for args, data in ([FRAMED], DATA), (["-d"], self.packed):
            process = self.start("-T3", "-o", "out", "-f", *args)
            feed(process, data)
            wait_until(lambda: len(os.listdir(f"/proc/{process.pid}/task")) > 3)
            self.finish(process)

    def test_several_files(self):
        write("a", DATA)
        write("b", DATA[::-1])
        self.ctxz("-T2", FRAMED, "--rm", "a", "b")
        self.ctxz("-T2", "-d", "--rm", "a.ctxz", "b.ctxz")
        self.assert_same(read("a") + read("b"), DATA + DATA[::-1])

    def test_frames_among_other_streams(self):
        joined = self.pack(b"<") + self.packed + self.pack(b"|", "-1") + self.packed + b"garbage"
        got = self.unpack(joined, "-T3", status=WARNING, says="trailing garbage")
        self.assert_same(got, b"<" + DATA + b"|" + DATA)

    def test_a_dictionary(self):
        write("words", text(2 * K))
        packed = self.pack(DATA, "-T3", FRAMED, "-D", "words")
        self.assert_same(packed, self.pack(DATA, FRAMED, "-D", "words"))
        self.assert_same(self.unpack(packed, "-T3", "-D", "words"), DATA)
        self.unpack(packed, "-T3", status=ERROR, says="needs the dictionary")

    def test_output_stops_at_the_first_bad_frame(self):
        self.frames[4] = flipped(self.frames[4], -10)
        self.frames[5] = flipped(self.frames[5], 6)
        got = self.unpack(b"".join(self.frames), "-T3", status=ERROR, says=r"\A.*CRC\n\Z")
        self.assert_same(got, DATA[:5 * BLOCK])

    def test_a_failure_does_not_wait_for_more_input(self):
        process = self.start("-t", "-T2")
        feed(process, flipped(self.frames[0], -10))
        process.wait()
        self.finish(process, status=ERROR, says="CRC")

    def test_truncation_gives_as_much_as_with_one_thread(self):
        cut = self.packed[:-len(self.frames[-1]) - len(self.frames[-2]) // 2]
        got = self.unpack(cut, "-T2", status=ERROR, says="truncated")
        self.assert_same(got, self.unpack(cut, status=ERROR, says="truncated"))
        self.assertGreater(len(got), 14 * BLOCK)

    def test_nothing_waits_for_the_rest_of_a_frame(self):
        process = self.start("-d", "-T2")
        feed(process, b"".join(self.frames[:3])[:-1])
        self.assert_same(receive(process.stdout, 3 * BLOCK), DATA[:3 * BLOCK])
        self.finish(process, status=ERROR, says="truncated")

    def test_limits(self):
        self.assert_same(self.unpack(self.packed, "-T2", f"--max-output={len(DATA)}"), DATA)
        got = self.unpack(self.packed, "-T2", "--max-output=50000", status=ERROR, says="max-output")
        self.assert_same(got, DATA[:50000])
        self.unpack(self.packed, "-T2", "--max-mem=20K", status=ERROR, says="use --max-mem")

    def test_a_full_disk(self):
        for args, data in ([FRAMED], DATA), (["-d"], self.packed):
            with open("/dev/full", "wb") as full:
                self.ctxz("-T2", *args, data=data, stdout=full, status=ERROR,
                          says=r"\Actxz: \(stdout\): No space left on device\n\Z")

    def test_the_benchmark(self):
        table = self.ctxz("-b", "-6", "-T2", FRAMED, data=DATA).splitlines()
        self.assertEqual(int(table[2].split()[1]), len(self.packed))
