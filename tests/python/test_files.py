"""open and CtxzFile, also on the files of the command."""

import collections
import contextlib
import fcntl
import io
import os
import random
import subprocess
import tempfile
import types
import unittest
import warnings
from pathlib import Path

import ctxz
from support import K, M, flipped, messages, noise, text

DATA = text(200 * K)


def command(*args, data=b""):
    program = os.environ["CTXZ_BUILD"] + "/ctxz"
    return subprocess.run([program, *args], input=data, capture_output=True, check=True).stdout


class Counted(io.BytesIO):
    taken = 0

    def read1(self, size=-1):
        return self.read(size)

    def read(self, size=-1):
        data = super().read(size)
        self.taken += len(data)
        return data


class FileCase(unittest.TestCase):
    def setUp(self):
        self.path = Path(self.enterContext(tempfile.TemporaryDirectory()), "file.ctxz")
        self.enterContext(warnings.catch_warnings(action="error"))

    def write(self, data, mode="w", **options):
        with ctxz.open(self.path, mode, **options) as file:
            self.assertEqual(file.write(data), memoryview(data).nbytes)

    def read(self, **options):
        with ctxz.open(self.path, **options) as file:
            return file.read()


class ReadingAndWriting(FileCase):
    def test_round_trips(self):
        sizes = [{"block_size": size} for size in (0, 50 * K, 1 << 40)]
        for options in {}, *sizes, {"format": "raw", "level": 1}, {"favor": "decode"}:
            for data in b"", DATA, memoryview(DATA)[::7], memoryview(DATA[:K]).cast("Q"):
                self.write(data, **options)
                self.assertEqual(self.read(), bytes(data))
                self.assertEqual(command("-dc", self.path), bytes(data))

    def test_every_option_in_every_mode(self):
        data = noise(20 * K) + text(K)
        presets = {}, {"dictionary": text(K)}, {"profile": ctxz.train(messages(50), mem="32K")}
        for preset in presets:
            for keys in {}, {"check": 4, "segment": 256}, {"mem": "16K"}:
                self.write(data, block_size=15 * K, **preset, **keys)
                for _ in range(2):
                    self.write(data, "a", **preset, **keys)
                self.assertEqual(self.read(**preset), data * 3)

    def test_reading_methods(self):
        lines = messages(3000)
        self.write(b"".join(lines), block_size=10 * K)
        with ctxz.open(self.path) as file:
            self.assertEqual((file.name, file.mode), (str(self.path), "rb"))
            self.assertTrue(file.peek().startswith(lines[0]))
            self.assertEqual(file.readline(), lines[0])
            room = bytearray(len(lines[1]))
            self.assertEqual((file.readinto(room), room), (len(room), lines[1]))
            self.assertEqual(file.read1(len(lines[2])), lines[2])
            self.assertEqual(tuple(file), lines[3:])
            self.assertRaises(io.UnsupportedOperation, file.write, b"")
        self.assertRaises(ValueError, file.read)

    def test_text(self):
        for mode in "wt", "at":
            with ctxz.open(self.path, mode, encoding="utf-8", newline="\r\n") as file:
                print("grüß", file=file)
        self.assertEqual(self.read(), "grüß\r\n".encode() * 2)
        self.assertEqual(self.read(mode="rt", encoding="utf-8"), "grüß\n" * 2)

    def test_a_bad_call_spares_the_file(self):
        self.write(b"precious")
        self.assertRaises(FileExistsError, ctxz.open, self.path, "x")
        self.assertRaises(LookupError, ctxz.open, self.path, "wt", encoding="none")
        self.assertRaises(TypeError, ctxz.open, 1.5)
        for mode in "", "rw", "w+", "wtb", "wtt":
            self.assertRaises(ValueError, ctxz.open, self.path, mode)
        for options in {"level": 0}, {"encoding": "ascii"}, {"block_size": -1}:
            self.assertRaises(ValueError, ctxz.open, self.path, "w", **options)
        self.assertRaises(ValueError, ctxz.open, self.path, "a", format="raw")
        self.assertEqual(self.read(), b"precious")

    def test_a_flush_reaches_a_reader_of_a_pipe(self):
        ends = os.pipe()
        with open(ends[0], "rb") as source, open(ends[1], "wb") as sink:
            with ctxz.open(source) as reader, ctxz.open(sink, "w") as writer:
                self.assertFalse(reader.seekable())
                for line in messages(20):
                    writer.write(line)
                    writer.flush()
                    self.assertEqual(reader.readline(), line)
            self.assertFalse(sink.closed)

    def test_a_compressors_flush_reaches_a_reader_of_a_pipe(self):
        """Some of these end in bytes that the reader holds back until the pipe is idle."""
        ends, compressor = os.pipe(), ctxz.Compressor()
        with open(ends[0], "rb") as source, open(ends[1], "wb", buffering=0) as sink:
            with ctxz.open(source) as reader:
                for line in messages(600):
                    sink.write(compressor.compress(line, ctxz.SYNC_FLUSH))
                    self.assertEqual(reader.readline(), line)

    def test_a_flush_reaches_a_reader_that_cannot_be_watched(self):
        chunks = collections.deque()
        pipe = types.SimpleNamespace(write=chunks.append, read=lambda size: chunks.popleft())
        with ctxz.open(pipe) as reader, ctxz.open(pipe, "w") as writer:
            for line in messages(600):
                writer.write(line)
                writer.flush()
                self.assertEqual(reader.readline(), line)

    def test_a_flush_keeps_the_model(self):
        with ctxz.open(self.path, "w", block_size=50 * K) as file:
            for line in messages(3000):
                file.write(line)
                file.flush()
        self.assertEqual(self.read(), b"".join(messages(3000)))
        self.assertLess(self.path.stat().st_size, 8 * 3000)

    def test_data_comes_before_the_error(self):
        packed = ctxz.compress(DATA)
        for damaged, error in (
            (packed[:-1], EOFError),
            (flipped(packed, -12), ctxz.DataError),
        ):
            with ctxz.open(io.BytesIO(damaged)) as file:
                self.assertEqual(file.read(len(DATA) + 1), DATA)
                for call in file.read, file.read1, file.readline, file.peek, file.read:
                    self.assertRaises(error, call)
        self.assertRaises(ctxz.TruncatedError, ctxz.open(io.BytesIO()).read)

    def test_max_output(self):
        self.write(DATA, block_size=10 * K)
        self.assertRaises(ctxz.LimitError, self.read, max_output=len(DATA) - 1)
        self.assertEqual(self.read(max_output=len(DATA)), DATA)

    def test_a_file_that_could_not_be_read_has_no_verdict(self):
        self.write(DATA, dictionary=text(K))
        with ctxz.open(self.path) as file:
            self.assertRaises(ctxz.DictionaryError, file.read)
            self.assertIsNone(file.verdict)

    def test_padding_and_a_killed_writer(self):
        killed = ctxz.Compressor().compress(b"one", ctxz.SYNC_FLUSH)
        self.path.write_bytes(killed + ctxz.compress(b"two") + bytes(99 * K) + ctxz.compress(b"!"))
        with self.assertWarnsRegex(RuntimeWarning, "never finished"):
            self.assertEqual(self.read(), b"onetwo!")


class LiveLogs(FileCase):
    def test_a_reader_goes_on_from_the_end(self):
        with ctxz.open(self.path, "a") as log, open(self.path, "rb") as opened:
            with ctxz.open(self.path) as binary, ctxz.open(opened, "rt") as textual:
                for line in messages(20):
                    log.write(line)
                    log.flush()
                    self.assertEqual((binary.read(), binary.read()), (line, b""))
                    self.assertEqual(list(textual), [line.decode()])
                self.assertEqual(binary.verdict, "good")
                log.close()
                self.assertEqual(binary.read(), b"")
                self.write(b"restarted", "a")
                self.assertEqual((binary.read(), textual.read()), (b"restarted", "restarted"))

    def test_a_dead_writers_end_is_an_error_unless_followed(self):
        self.path.write_bytes(ctxz.Compressor().compress(b"one\ntw", ctxz.SYNC_FLUSH))
        self.assertEqual(self.read(follow=True), b"one\ntw")
        with ctxz.open(self.path) as file:
            self.assertEqual((file.readline(), file.readline()), (b"one\n", b"tw"))
            self.assertRaises(ctxz.TruncatedError, file.readline)
            self.write(b"three\n", "a")
            with self.assertWarnsRegex(RuntimeWarning, "never finished"):
                self.assertEqual(file.read(), b"three\n")

    def test_text_may_pause_within_a_character(self):
        words = "café 語 😀\n" * 3
        for encoding in "utf-8", "utf-16", "gb18030":
            self.path.unlink(missing_ok=True)
            with ctxz.open(self.path, "a") as log:
                with ctxz.open(self.path, "rt", encoding=encoding) as reader:
                    pieces = []
                    for byte in words.encode(encoding):
                        log.write(bytes([byte]))
                        log.flush()
                        pieces.append(reader.read() if byte % 2 else reader.readline())
                    self.assertEqual("".join(pieces), words)
                    reader.seek(0)
                    reader.readline()
                    place = reader.tell()
                    rest = reader.read()
                    self.assertEqual((reader.seek(place), reader.read()), (place, rest))

    def test_text_that_ends_within_a_character_is_an_error(self):
        self.write(b"caf\xc3")
        self.assertRaises(UnicodeDecodeError, self.read, mode="rt", encoding="utf-8")

    def test_a_kill_would_leave_whole_records(self):
        for record in ["語" * 33, "\n"], ["語" * 33]:
            self.path.unlink(missing_ok=True)
            whole = "".join(record).encode()
            with ctxz.open(self.path, "at", encoding="utf-8", level=1) as log:
                for piece in record * (3 * M // 2 // len(whole)):
                    log.write(piece)
                data = self.read()
            self.assertTrue(data and data == whole * (len(data) // len(whole)))

    def test_the_tail_of_a_killed_log(self):
        self.path.write_bytes(ctxz.Compressor().compress(DATA, ctxz.SYNC_FLUSH))
        with ctxz.open(self.path, follow=True) as log:
            log.seek(-10, io.SEEK_END)
            self.assertEqual(log.read(), DATA[-10:])

    def test_an_appender_outlasts_truncation(self):
        with ctxz.open(self.path, "a") as log:
            log.write(DATA)
            log.flush()
            os.truncate(self.path, 0)
            log.write(b"after")
        self.assertEqual(self.read(), b"after")


class Seeking(FileCase):
    def test_any_layout(self):
        rng = random.Random(0)
        self.write(DATA[: 70 * K], block_size=9 * K)
        for at in range(70 * K, 130 * K, 20 * K):
            self.write(DATA[at : at + 20 * K], "a", level=1)
        mixed = self.path.read_bytes() + bytes(9) + ctxz.compress(DATA[130 * K :], 1)
        for packed in mixed, ctxz.compress(DATA, 1):
            source = io.BytesIO(b"before" + packed)
            source.seek(len(b"before"))
            with ctxz.open(source) as file:
                for _ in range(40):
                    at, whence = rng.randrange(len(DATA)), rng.randrange(3)
                    offset = at - (0, file.tell(), len(DATA))[whence]
                    self.assertEqual(file.seek(offset, whence), at)
                    self.assertEqual(file.read(999), DATA[at : at + 999])
                self.assertEqual((file.seek(2 * len(DATA)), file.read()), (len(DATA), b""))

    def test_frames_are_skipped(self):
        data = noise(4 * M)
        self.write(data, block_size=512 * K, level=1)
        for packed in self.path.read_bytes(), command("-1c", "-T2", "--block-size=512K", data=data):
            # Decoding the first frame would meet this.
            source = Counted(flipped(packed, 1000))
            with ctxz.open(source) as file:
                self.assertEqual(file.seek(-K, io.SEEK_END), len(data) - K)
                self.assertEqual(file.read(), data[-K:])
            self.assertLess(source.taken, len(data) / 3)

    def test_a_cut_frame_is_not_skipped(self):
        self.write(DATA)
        with ctxz.open(io.BytesIO(self.path.read_bytes()[:-1])) as file:
            self.assertRaises(ctxz.TruncatedError, file.seek, 0, io.SEEK_END)


class Appending(FileCase):
    def test_takes_turns_with_the_command(self):
        runs = [DATA[at : at + 4 * K] for at in range(0, 80 * K, 4 * K)]
        for i, run in enumerate(runs):
            if i % 3 == 1:
                command("--append", "-o", self.path, data=run)
            else:
                self.write(run, "a")
        self.assertEqual(self.read(), b"".join(runs))
        self.assertEqual(command("-dc", self.path), b"".join(runs))
        self.assertLess(self.path.stat().st_size, 1.25 * len(ctxz.compress(b"".join(runs))))

    def test_keeps_the_model(self):
        self.write(text(9 * K), "a")
        size = self.path.stat().st_size
        self.write(b"", "a")
        self.assertEqual(self.path.stat().st_size, size)
        self.write(text(9 * K), "a")
        self.assertLess(self.path.stat().st_size, 1.5 * size)

    def test_a_log_has_the_default_memory(self):
        self.write(DATA, "a")
        self.assertEqual(self.read(max_mem="256K"), DATA)

    def test_after_what_cannot_be_continued(self):
        frame = ctxz.Compressor().compress_frame(b"one")
        old = ctxz.compress(b"one", compat="1.0")
        for start, options in (frame, {}), (old + bytes(512), {}), (old, {"compat": "1.0"}):
            self.path.write_bytes(start)
            self.write(b"two", "a", **options)
            self.assertEqual(self.path.read_bytes(), start + ctxz.compress(b"two", **options))

    def test_a_cut_anywhere_loses_nothing_flushed(self):
        lines, ends = messages(6), []
        for run in lines[:3], lines[3:]:
            with ctxz.open(self.path, "a") as file:
                for line in run:
                    file.write(line)
                    file.flush()
                    ends.append(self.path.stat().st_size)
        whole = self.path.read_bytes()
        for size in range(len(whole)):
            self.path.write_bytes(whole[:size])
            self.write(b"more", "a")
            kept = [line for line, end in zip(lines, ends) if end <= size]
            with warnings.catch_warnings(action="ignore"):
                self.assertEqual(self.read(), b"".join(kept) + b"more", size)

    def test_a_tear_is_left_in_place(self):
        torn = ctxz.compress(b"one") + ctxz.Compressor().compress_frame(DATA)[:999]
        for mode in None, "ab", "r+b":
            self.path.write_bytes(torn)
            with open(self.path, mode) if mode else contextlib.nullcontext(self.path) as target:
                with ctxz.open(target, "a") as file:
                    file.write(b"two")
            self.assertTrue(self.path.read_bytes().startswith(torn))
            with self.assertWarnsRegex(RuntimeWarning, "never finished"):
                data = self.read()
            self.assertEqual(data, b"one" + DATA[: len(data) - 6] + b"two")

    def test_a_bad_file_is_left_alone(self):
        coded = ctxz.compress(text(2 * K))
        stored = ctxz.Compressor()
        both = stored.compress(text(2 * K), ctxz.SYNC_FLUSH) + stored.compress(
            noise(40), ctxz.FINISH
        )
        damaged = [flipped(packed, at) for packed in (coded, both) for at in range(150)]
        for content in b"plain text", *damaged:
            self.path.write_bytes(content)
            self.assertRaises(ctxz.Error, ctxz.open, self.path, "a")
            self.assertEqual(self.path.read_bytes(), content)

    def test_is_not_misled_by_ctxz_data_inside(self):
        inner = noise(20 * K) + ctxz.compress(b"inner") + noise(80 * K, 1) + ctxz.compress(b"last")
        self.write(inner, "a")
        self.write(b"more", "a")
        self.assertEqual(self.read(), inner + b"more")

    def test_opening_reads_only_the_end(self):
        data = noise(M) * 21
        self.write(data, "a", level=1)
        file = Counted(self.path.read_bytes())
        with ctxz.open(file, "a") as appender:
            appender.write(b"more")
        self.assertLess(file.taken, 9 * M)
        self.assertTrue(ctxz.decompress(file.getvalue()) == data + b"more")

    def test_holds_the_lock(self):
        with ctxz.open(self.path, "a"), open(self.path, "rb") as other:
            self.assertRaises(BlockingIOError, fcntl.flock, other, fcntl.LOCK_EX | fcntl.LOCK_NB)
        self.assertEqual(self.read(), b"")
