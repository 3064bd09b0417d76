"""--recover: all that is intact comes out, and all that is not is named."""

import os
import random

from support import (
    ERROR,
    WARNING,
    Case,
    K,
    flipped,
    frames_of,
    noise,
    read,
    text,
    unfinished,
    write,
)

BLOCK = 2 * K
DATA = text(8 * BLOCK)
BLOCKS = [DATA[at : at + BLOCK] for at in range(0, len(DATA), BLOCK)]


def without(*lost):
    return b"".join(block for n, block in enumerate(BLOCKS) if n not in lost)


class Recovery(Case):
    def setUp(self):
        super().setUp()
        self.frames = frames_of(self.pack(DATA, f"--block-size={BLOCK}"))

    def recover(self, damaged, *args, status=ERROR, says="lost"):
        write("a.ctxz", damaged)
        return self.ctxz("--recover", "-c", *args, "a.ctxz", status=status, says=says)

    def test_a_sound_file(self):
        packed = b"".join(self.frames) + self.pack(b"more")
        self.assert_same(self.recover(packed, status=0, says=""), DATA + b"more")
        got = self.recover(packed + bytes(9) + packed + bytes(1), status=0, says="padding")
        self.assert_same(got, (DATA + b"more") * 2)

    def test_a_flipped_bit_loses_one_frame_and_names_it(self):
        rng = random.Random(1)
        for n in 0, 3, 7:
            frame, start = self.frames[n], len(b"".join(self.frames[:n]))
            says = (
                rf"\A.*lost bytes {n * BLOCK} to {(n + 1) * BLOCK - 1} of the data, in bytes "
                rf"{start} to {start + len(frame) - 1} of the file.* byte {n * BLOCK} of the .*\n\Z"
            )
            for at in *range(30), *rng.sample(range(len(frame)), 10), *range(-13, 0):
                with self.subTest((n, at)):
                    damaged = [*self.frames[:n], flipped(frame, at), *self.frames[n + 1 :]]
                    self.assert_same(self.recover(b"".join(damaged), says=says), without(n))

    def test_bytes_overwritten_removed_and_inserted(self):
        rng = random.Random(2)
        packed = b"".join(self.frames)
        for _ in range(100):
            at, size = rng.randrange(len(packed)), rng.choice([1, 40, 512, 2000])
            old, new = rng.choice(
                [(size, noise(size)), (size, bytes(size)), (size, b""), (0, b"?")]
            )
            damaged = packed[:at] + new + packed[at + old :]
            lost = [n for n, frame in enumerate(self.frames) if frame not in damaged]
            if lost:
                with self.subTest((at, old, len(new))):
                    self.assert_same(self.recover(damaged), without(*lost))

    def test_members_without_sizes(self):
        members = [self.pack(block, "--flush=line") for block in BLOCKS]
        for at, member in self.damaged_copies(members[2], [*range(0, 600, 37), -1, -10]):
            with self.subTest(at):
                damaged = [*members[:2], member, *members[3:]]
                start = len(members[0] + members[1])
                says = f"in bytes {start} to {start + len(members[2]) - 1} of the file"
                self.assert_same(self.recover(b"".join(damaged), says=says), without(2))

    def test_garbage_on_all_sides(self):
        damaged = b"garbage".join([b"", *self.frames, b""])
        self.assert_same(self.recover(damaged, says=r"\A(.*lost.*\n){9}\Z"), DATA)

    def test_a_truncated_frame_is_left_out(self):
        self.assert_same(self.recover(b"".join(self.frames)[:-50], says="truncated"), without(7))

    def test_a_log_with_no_end_is_named_as_unchecked(self):
        lines = DATA.splitlines(keepends=True)[:20]
        log = b"".join(lines)
        killed = unfinished(self.pack(log, "--flush=line"))
        says = rf"\A.*bytes {BLOCK} to {BLOCK + len(log) - 1} of the output are unchecked.*\n\Z"
        for after, data in (b"", b""), (self.frames[1], BLOCKS[1]):
            got = self.recover(self.frames[0] + killed + after, status=WARNING, says=says)
            self.assert_same(got, BLOCKS[0] + log + data)
            got = self.recover(killed[:-4] + after, says="unchecked.*\n.*lost")
            self.assert_same(got, b"".join(lines[:-1]) + data)

    def test_a_member_is_found_whose_header_a_torn_log_took_for_data(self):
        long_stored_record = b"\x02\xe8\x07"
        data = noise(300)[:100] + long_stored_record + noise(300)[100:]
        member = self.pack(data, "-m", "o1huff")
        line = noise(500).replace(b"\n", b" ") + b"\n"
        log = unfinished(self.pack(line, "--flush=line", "-m", "o1huff"))
        self.assertTrue(log.endswith(line))
        torn = log[: -member.index(long_stored_record)]
        self.assert_same(self.recover(torn + member + log[:-100]), data)

    def test_a_continuation_is_lost_with_what_it_continues(self):
        ends = []
        for block in BLOCKS[:4]:
            self.ctxz("--append", "-o", "log", data=block)
            ends.append(os.path.getsize("log"))
        damaged = flipped(read("log"), ends[1] + 100) + self.frames[4]
        says = rf"\A.*in bytes {ends[1]} to {ends[3] - 1} of the file.*\n\Z"
        self.assert_same(self.recover(damaged, says=says), without(2, 3, 5, 6, 7))

    def test_compressed_files_in_damaged_data_are_not_members(self):
        data = noise(8 * K) + self.pack(b"inner") + noise(8 * K - 100)
        for args, places in (["-T1"], [0, 8, 100, -10]), ([], [100, -10]):
            outer = self.pack(data, *args)
            self.assertIn(self.pack(b"inner"), outer)
            for at in places:
                self.assert_same(self.recover(flipped(outer, at) + self.frames[0]), BLOCKS[0])

    def test_files_and_pipes(self):
        damaged = flipped(b"".join(self.frames), 100)
        write("a.ctxz", damaged)
        self.assertEqual(self.ctxz("--recover", "-t", "a.ctxz", status=ERROR, says="lost"), b"")
        self.ctxz("--recover", "-q", "--rm", "a.ctxz", status=ERROR, says="lost")
        self.assert_files("a", "a.ctxz")
        self.assert_same(read("a"), without(0))
        self.assert_same(self.unpack(damaged, "--recover", status=ERROR, says="lost"), without(0))

    def test_nothing_to_recover_leaves_no_file(self):
        for content in b"", DATA, flipped(self.pack(DATA), 500):
            write("a.ctxz", content)
            self.ctxz("--recover", "a.ctxz", status=ERROR, says="nothing could be recovered")
            self.assert_files("a.ctxz")

    def test_limits_and_dictionaries(self):
        packed = b"".join(self.frames)
        self.assert_same(self.recover(packed, "--max-output=5000", says="max-output"), DATA[:5000])
        write("words", DATA)
        packed = self.pack(DATA, "-D", "words")
        self.recover(packed, says="needs the dictionary")
        self.assert_same(self.recover(b"?" + packed, "-D", "words"), DATA)
