"""--append: what it learns, what it reads to start, and what survives a kill or a full disk."""

import fcntl
import os
import random
import resource
import signal
import stat
import subprocess

from support import (
    CTXZ,
    ERROR,
    WARNING,
    Case,
    K,
    M,
    feed,
    flipped,
    frames_of,
    noise,
    read,
    strace,
    text,
    unfinished,
    unread,
    wait_until,
    write,
)

LOG = "log.ctxz"
APPEND = ["--append", "-o", LOG]
SMALL = "--mem=64K"  # quick to start, for the tests of hundreds of runs
LINES = text(400 * K).splitlines(keepends=True)[:-1]
CHAIN_MAX = 4 * M
UNFINISHED = "the last run did not finish"
MAYBE_UNFINISHED = rf"\A(ctxz: log.ctxz: {UNFINISHED}.*\n)?\Z"


def size():
    return os.path.getsize(LOG)


def limit_size(limit):
    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))


class Appending(Case):
    def append(self, data, *args, **expected):
        self.ctxz(*APPEND, *args, data=data, **expected)

    def assert_holds(self, data, *args):
        self.assert_same(self.ctxz("-dc", *args, LOG), data)

    def unpacked(self):
        """The data of a log that may have streams without an end."""
        done = subprocess.run([CTXZ, "-dc", LOG], capture_output=True)
        says = "never finished, so its data is unchecked" if done.returncode else ""
        self.assert_outcome(done.returncode, done.stderr, WARNING if says else 0, says)
        return done.stdout

    def assert_survives(self, data):
        self.assert_same(self.ctxz("-dc", LOG, status=WARNING, says="never finished"), data)

    def flush(self, process, data):
        """Returns once the data, which is one write and ends a line, is in the file."""
        before = size()
        feed(process, data)
        wait_until(lambda: size() > before)

    def cost_of_repeating(self, data, *args):
        before = size()
        self.append(data, *args)
        return size() - before


class Learning(Appending):
    def test_fifty_runs_are_nearly_as_small_as_one(self):
        lines = LINES[:2500]
        for args in [], ["--flush=line"], ["-1"]:
            for run in range(50):
                before = read(LOG) if run else b""
                self.append(b"".join(lines[run * 50 : run * 50 + 50]), *args)
                self.assertTrue(read(LOG).startswith(before))
            self.assert_holds(b"".join(lines))
            self.assertLessEqual(size(), 1.25 * len(self.pack(b"".join(lines), *args)))
            os.remove(LOG)

    def test_every_model(self):
        for row in self.ctxz("--list-models").splitlines():
            model = row.split()[0]
            with self.subTest(model):
                self.append(LINES[0], "-m", model)
                self.append(LINES[1], "-m", model, "--flush=line")
                write(LOG, read(LOG)[:-10])
                self.append(LINES[2], "-m", model, says=UNFINISHED)
                self.assert_survives(b"".join(LINES[:3]))
                os.remove(LOG)

    def test_the_file_decides_what_the_options_leave_open(self):
        data = text(3 * K)
        for args in [], ["-9"], ["--mem=1M"], ["-m", "compat=1.0"], ["--check=2"]:
            write(LOG, self.pack(data, *args))
            self.assertLess(self.cost_of_repeating(data), 150)
            self.assert_holds(data * 2)

    def test_other_options_start_a_new_stream(self):
        data = text(3 * K)
        write("words", b"some words")
        for args in ["-2"], ["--mem=1M"], ["-m", "ppmc"], ["-D", "words"], ["--check=1"]:
            write(LOG, self.pack(data))
            self.assertGreater(self.cost_of_repeating(data, *args), 500)
            self.assertLess(self.cost_of_repeating(data, *args), 500)
            self.assert_holds(data * 3, "-D", "words")

    def test_compat_writes_only_plain_containers(self):
        for line in LINES[:2]:
            self.append(line, "-m", "compat=1.0")
        args = "-m", "auto:compat=1.0,mem=16M"
        self.assert_same(read(LOG), self.pack(LINES[0], *args) + self.pack(LINES[1], *args))

    def test_frames_and_padding_are_not_continued(self):
        for start in self.pack(LINES[0], "-T1"), self.pack(LINES[0]) + bytes(512):
            write(LOG, start)
            self.append(LINES[1])
            self.assertEqual(self.unpack(read(LOG)[len(start) :]), LINES[1])
            self.assert_holds(LINES[0] + LINES[1])
        self.append(LINES[2], "-T2")
        self.assert_holds(b"".join(LINES[:3]))

    def test_a_continuation_alone_is_an_error(self):
        self.append(LINES[0])
        first = read(LOG)
        self.append(LINES[1])
        for before in b"", self.pack(LINES[2], "--mem=16M"):
            got = self.unpack(before + read(LOG)[len(first) :], status=ERROR, says="continu")
            self.assertEqual(got, LINES[2] if before else b"")

    def test_empty_input(self):
        self.append(b"")
        self.assert_holds(b"")
        self.assertEqual(self.cost_of_repeating(b""), 0)
        self.append(b"x")
        self.assert_holds(b"x")

    def test_several_files_and_rm(self):
        write("a", LINES[0])
        write("b", LINES[1])
        os.chmod("a", 0o400)
        self.append(b"", "--rm", "a", "b")
        self.assert_files(LOG)
        self.assert_holds(LINES[0] + LINES[1])
        self.assertEqual(stat.S_IMODE(os.stat(LOG).st_mode), 0o600)


class StartUp(Appending):
    def test_a_long_run_is_cut_into_chains(self):
        data = b"".join(b"%0999d\n" % n for n in range(9000))
        for args in [], ["--flush=line"], ["--flush=0"]:
            self.append(data[:K], "-1", *args)
            self.append(data[K:], "-1", *args)
            last = read(LOG)[read(LOG).rindex(b"\xc7TXZ") :]
            self.assert_same(self.unpack(last), data[2 * CHAIN_MAX :])
            self.assert_holds(data)
            os.remove(LOG)

    def test_what_is_read_does_not_grow_with_the_file(self):
        for args in ["--no-frames"], ["-T1"]:
            member = self.pack(noise(100 * K), "-1", SMALL, *args)
            for cut in 0, 1000:
                counts = []
                for copies in 10, 100:
                    write(LOG, (member * copies)[: copies * len(member) - cut])
                    counts.append(
                        self.bytes_read(LOG, *APPEND, "-1", data=b"x", says=MAYBE_UNFINISHED)
                    )
                self.assertEqual(counts[0], counts[1])
                self.assertTrue(self.unpacked().endswith(b"x"))

    def test_a_long_stream_is_not_decoded(self):
        # The damage lies beyond what start-up may decode, so finding it would fail the run.
        packed = flipped(self.pack(bytes(4 * CHAIN_MAX), "-1", "--no-frames"), -10)
        write(LOG, packed)
        self.append(b"x")
        self.append(b"y")
        self.assertEqual(self.unpack(read(LOG)[len(packed) :].lstrip(b"\0")), b"xy")
        self.assertLess(size() - len(packed), 17 * K)

    def test_a_long_stream_that_is_torn_is_sealed(self):
        data = bytes(4 * CHAIN_MAX)
        write(LOG, self.pack(data, "-1", "--no-frames")[:-10])
        self.append(b"x", says=UNFINISHED)
        self.assert_survives(data + b"x")


class Accidents(Appending):
    def reference_run(self, lines):
        """Returns the file after the run, and its size after each line's flush."""
        process = self.start(*APPEND, SMALL, "--flush=line")
        ends = []
        for line in lines:
            self.flush(process, line)
            ends.append(size())
        self.finish(process)
        return read(LOG), ends

    def test_kills_at_seeded_points(self):
        rng = random.Random(1)
        lines = iter(LINES)
        self.append(b"", SMALL)
        kept = b""
        for _ in range(200):
            if len(kept) > 20 * K:
                write(LOG, self.pack(b"", SMALL))
                kept = b""
            before = read(LOG)
            process = self.start(*APPEND, SMALL, "--flush=line")
            for _ in range(rng.randrange(3)):
                batch = b"".join(next(lines) for _ in range(rng.randint(1, 4)))
                self.flush(process, batch)
                kept += batch
            # These race with the kill, and the last of them never gets its newline.
            racing = [next(lines) for _ in range(rng.randrange(4))]
            feed(process, b"".join(racing) + text(rng.choice([10, 40 * K])).replace(b"\n", b" "))
            if rng.randrange(2):
                wait_until(lambda: unread(process.stdin) == 0)
            process.kill()
            process.communicate()

            self.append(b"next\n", SMALL, says=MAYBE_UNFINISHED)
            self.assertTrue(read(LOG).startswith(before))
            got = self.unpacked()
            self.assertIn(got, [kept + b"".join(racing[:n]) + b"next\n" for n in range(4)])
            kept = got

    def test_a_kill_during_the_repair(self):
        torn = unfinished(self.pack(b"".join(LINES[:3]), "--flush=line"))[:-3]
        for call, added in ("write:when=1", b""), ("write:when=2", b""), ("fsync", b"x\n"):
            write(LOG, torn)
            tracer = strace("-P", os.path.abspath(LOG), "-e", f"inject={call}:signal=KILL")
            self.append(b"x\n", under=tracer, status=-signal.SIGKILL, says=UNFINISHED)
            self.append(b"y\n", says=MAYBE_UNFINISHED)
            self.assertTrue(read(LOG).startswith(torn))
            self.assert_survives(b"".join(LINES[:2]) + added + b"y\n")

    def test_a_kill_leaves_little_that_no_crc_covers(self):
        write(LOG, b"")
        process = self.start(*APPEND, "--flush=line")
        feed(process, b"".join(LINES))
        wait_until(lambda: self.ctxz("--tail=1", LOG) == LINES[-1])
        process.kill()
        process.wait()
        done = subprocess.run([CTXZ, "--recover", "-c", LOG], capture_output=True)
        self.assert_same(done.stdout, b"".join(LINES))
        self.assertGreater(int(done.stderr.split()[3]), len(done.stdout) - 64 * K)

    def test_a_full_disk_at_seeded_points(self):
        old, lines = b"".join(LINES[:50]), [*LINES[50:70], noise(30) + b"\n", *LINES[70:75]]
        lines = b"".join(lines).replace(b"\r", b" ").splitlines(keepends=True)
        self.append(old, SMALL)
        base = read(LOG)
        whole, ends = self.reference_run(lines)
        middle = random.Random(2).sample(range(len(base) + 20, len(whole) - 15), 200)
        edges = [*range(len(base), len(base) + 20), *range(len(whole) - 15, len(whole))]
        for limit in edges + middle:
            with self.subTest(limit):
                write(LOG, base)
                args = SMALL, "--flush=line"
                full = {"preexec_fn": limit_size(limit), "status": ERROR, "says": "File too large"}
                self.append(b"".join(lines), *args, **full)
                self.assertEqual(read(LOG), whole[:limit])

                self.append(b"next\n", *args, says=UNFINISHED if limit > len(base) else "")
                flushed = sum(end <= limit for end in ends)
                self.assertTrue(read(LOG).startswith(whole[:limit]))
                self.assert_same(self.unpacked(), old + b"".join(lines[:flushed]) + b"next\n")

    def test_a_first_run_torn_at_any_byte(self):
        for line in b"", b"ab", LINES[0] * 3:
            whole = self.pack(line, SMALL)
            for cut in range(1, len(whole)):
                write(LOG, whole[:cut])
                self.append(b"next", SMALL, says=UNFINISHED)
                self.assertIn(self.unpacked(), [b"next", line + b"next"])

    def test_zeros_in_place_of_the_last_writes(self):
        write(LOG, b"")
        whole, ends = self.reference_run(LINES[:4])
        for cut in range(1, ends[-1] + 1):
            with self.subTest(cut):
                write(LOG, whole[:cut] + bytes(4 * K))
                self.append(b"next\n", SMALL, says=UNFINISHED)
                good = len(whole[:cut].rstrip(b"\0"))
                self.assert_survives(b"".join(LINES[: sum(e <= good for e in ends)]) + b"next\n")

    def test_a_stored_flush_that_ends_in_zeros_is_kept_and_not_verified(self):
        line = noise(K - 1).replace(b"\n", b"n") + b"\n"
        write(LOG, b"")
        whole, (end,) = self.reference_run([line])
        self.assertEqual(whole[end - len(line) : end], line)
        write(LOG, whole[: end - 8] + bytes(8))
        self.append(b"next\n", SMALL, says=UNFINISHED)
        self.assert_survives(line[:-8] + bytes(8) + b"next\n")

    def test_zeros_do_not_pass_for_the_end_of_an_empty_frame(self):
        frame = self.pack(b"", "-T1")
        for start, says in (frame, r"\A\Z"), (frame[:-13] + bytes(K), UNFINISHED):
            write(LOG, start)
            self.append(b"next", says=says)
            self.assertEqual(self.unpacked(), b"next")

    def test_a_torn_frame_is_sealed_for_every_way_of_reading(self):
        first, second = frames_of(self.pack(text(2 * K), "--block-size=1K"))
        found = {"status": WARNING, "says": "never finished"}
        for cut in 3, 30, 200:
            write(LOG, first + second[:cut])
            self.append(b"next", "-T1", says=UNFINISHED)
            for threads in "-T1", "-T2":
                self.assert_same(self.ctxz("-dc", threads, LOG, **found), text(K) + b"next")
            self.assertEqual(self.ctxz("--range=1K", LOG, **found), b"next")
            self.assertEqual(int(self.ctxz("-lq", LOG, status=WARNING).split()[1]), K + 4)

    def test_a_file_goes_in_whole_or_not_at_all(self):
        write("a", noise(3 * M))
        self.append(b"", "-1", "a", preexec_fn=limit_size(M), status=ERROR, says="too large")
        self.assert_files("a")
        self.append(LINES[0], "-1")
        before = read(LOG)
        for fault, status, says in ("error=ENOSPC", ERROR, "No space"), ("signal=TERM", -15, ""):
            tracer = strace("-P", os.path.abspath(LOG), "-e", f"inject=write:{fault}:when=2")
            self.append(b"", "-1", "--rm", "a", under=tracer, status=status, says=says)
            self.assertEqual(read(LOG), before)
            self.assert_files("a", LOG, "trace")

    def test_a_signal_finishes_what_came_from_a_pipe(self):
        process = self.start(*APPEND)
        feed(process, b"no flush was asked for")
        wait_until(lambda: unread(process.stdin) == 0)
        process.terminate()
        self.assertEqual(process.wait(), -signal.SIGTERM)
        self.assert_holds(b"no flush was asked for")


class Refusing(Appending):
    def assert_refused(self, content, says, *args):
        write(LOG, content)
        self.append(b"x", *args, status=ERROR, says=says)
        self.assert_same(read(LOG), content)

    def test_damage_is_never_taken_for_a_torn_tail(self):
        for args in [], ["--flush=line"]:
            packed = self.pack(b"".join(LINES[:800]), SMALL, *args)
            places = random.Random(3).sample(range(len(packed)), 40)
            for at, damaged in self.damaged_copies(packed, places):
                with self.subTest(at):
                    self.assert_refused(damaged, "unchanged")

    def test_damage_before_a_last_stored_segment_is_not_taken_for_a_kill(self):
        # A few of these flips leave the decoder at a flush just as the file ends.
        stored = noise(200).replace(b"\n", b" ")
        packed = self.pack(text(300).rsplit(b"\n", 1)[0] + b"\n" + stored, SMALL, "--flush=line")
        self.assertEqual(packed[-215:-12], b"\x04\xc8\x01" + stored)
        for at, damaged in self.damaged_copies(packed, range(len(packed) - 215)):
            with self.subTest(at):
                self.assert_refused(damaged, "unchanged")
                self.unpack(damaged, status=ERROR, says=r"\A(?!.*stops at a flush)")

    def test_a_flushed_message_that_ends_like_a_stream_is_not_taken_for_damage(self):
        for last_record in b"\x01", b"\x04\x03abc":
            data = noise(200) + last_record + b"CRC!" + (200).to_bytes(8, "little")
            whole = self.pack(data, SMALL)
            self.assertEqual(whole[-15 - len(data)], 0x04)
            write(LOG, whole[: -15 - len(data)] + b"\x02" + whole[-14 - len(data) : -12])
            self.append(b"next", says=UNFINISHED)
            self.assert_survives(data + b"next")

    def test_force_appends_after_damage(self):
        self.assert_refused(self.pack(b"one ") + b"garbage", "unchanged.*-f")
        self.append(b"two ", "-f", status=WARNING, says="appending a new stream")
        self.assert_refused(read(LOG), "unchanged")
        got = self.ctxz("--recover", "-c", LOG, status=ERROR, says="lost")
        self.assertEqual(got, b"one two ")
        self.assertEqual(self.ctxz("--range=-4", LOG), b"two ")

    def test_a_torn_stream_does_not_take_later_ones_with_it(self):
        later = self.pack(LINES[0], "--flush=line")
        torn = self.pack(text(8 * K), "-T1")[:K]
        for end in later, unfinished(later):
            self.assert_refused(torn + end, "unchanged")
            self.assertEqual(self.ctxz("--recover", "-c", LOG, status=ERROR, says="lost"), LINES[0])

    def test_the_last_frame_is_checked_however_large(self):
        self.assert_refused(flipped(self.pack(bytes(15 * M), "-1", "--block-size=16M"), -10), "CRC")

    def test_an_input_is_deleted_only_if_its_copy_can_be_read(self):
        damaged = flipped(self.pack(noise(M), "-1", "--block-size=100K"), 1000)
        write("a", b"precious")
        write("b", b"too")
        self.assert_refused(damaged, "unchanged", "--rm", "a")
        self.append(b"", "-f", "--rm", "a", "b", status=WARNING, says="damaged")
        self.assert_files("a", "b", LOG)

    def test_other_files(self):
        self.assert_refused(b"plain text\n", "not in ctxz format", "-f")
        self.assert_refused(bytes(K), "not in ctxz format", "-f")
        self.assert_refused(b"\x1f\x8b\x08" + bytes(20), "gzip", "-f")
        self.assert_refused(self.pack(b"x", "-m", "format=raw"), "not in ctxz format")
        self.assert_refused(self.pack(b"x"), "both the input and", LOG)
        self.ctxz("--append", "-o", "/dev/null", status=ERROR, says="not a regular file")

    def test_a_dictionary_is_needed_again(self):
        write("words", text(K))
        self.assert_refused(self.pack(b"x", "-D", "words"), "needs the dictionary")

    def test_compressed_files_in_the_data_are_not_taken_for_the_tail(self):
        for inner in (
            self.pack(noise(4 * K), SMALL),
            b"".join(self.pack(noise(2 * K + n), SMALL) for n in range(5)),
            self.pack(noise(40 * K), SMALL),
            self.pack(noise(40 * K), SMALL, "--block-size=2K"),
            self.pack(noise(40 * K), SMALL, "-T1"),
        ):
            data = noise(16 * K) + inner
            packed = self.pack(data, SMALL, "--flush=0")
            self.assertIn(inner[:20], packed)
            for cut in 0, 13, 100:
                write(LOG, packed[: len(packed) - cut])
                self.append(b"next", says=UNFINISHED if cut else "")
                got = self.unpacked()
                self.assert_same(got, data[: len(got) - 4] + b"next")
                self.assertGreaterEqual(len(got) - 4, len(data) - (16 * K if cut > 13 else 0))


class Locking(Appending):
    def test_appenders_take_turns(self):
        runs = [b"".join(LINES[n * 100 : n * 100 + 100]) for n in range(6)]
        processes = [self.start(*APPEND, SMALL, "--flush=line") for _ in runs]
        for half in slice(None, 2000), slice(2000, None):
            for process, run in zip(processes, runs):
                feed(process, run[half])
        for process in processes:
            process.stdin.close()
        self.assertEqual([process.wait() for process in processes], [0] * len(runs))
        got = self.ctxz("-dc", LOG)
        self.assert_same(got, b"".join(sorted(runs, key=got.index)))

    def test_a_log_that_is_rotated_during_the_wait(self):
        self.append(b"old")
        with open(LOG, "rb") as holder:
            fcntl.flock(holder, fcntl.LOCK_EX)
            process = self.start(*APPEND)
            self.assertIn(b"waiting for another writer", process.stderr.readline())
            os.rename(LOG, "rotated.ctxz")
        feed(process, b"new")
        self.finish(process)
        self.assert_holds(b"new")
        self.assertEqual(self.ctxz("-dc", "rotated.ctxz"), b"old")
