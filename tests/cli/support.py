"""What the tests of the command share. $CTXZ names the program."""

import fcntl
import functools
import os
import pty
import random
import re
import select
import signal
import struct
import subprocess
import tempfile
import termios
import time
import tty
import unittest
from pathlib import Path
from subprocess import PIPE

CTXZ = str(Path(os.environ.get("CTXZ", Path(__file__).parents[2] / "build" / "ctxz")).resolve())
OK, ERROR, WARNING = 0, 1, 2
PATIENCE = 120  # seconds; only a hang takes this long
K, M = 1 << 10, 1 << 20


@functools.cache
def text(size, seed=0):
    """Lines like a log's."""
    rng = random.Random(seed)
    words = ["".join(rng.choices("etaoinshrdlu", k=rng.randint(2, 9))) for _ in range(60)]
    lines = bytearray()
    while len(lines) < size:
        lines += f"{rng.randrange(1000)} {' '.join(rng.choices(words, k=8))}\n".encode()
    return bytes(lines[:size])


def noise(size):
    return random.Random(size).randbytes(size)


def flipped(data, at):
    changed = bytearray(data)
    changed[at] ^= 0x10
    return bytes(changed)


def frames_of(packed):
    frames = []
    while packed:
        size, = struct.unpack_from("<Q", packed, 13)
        frames.append(packed[:size])
        packed = packed[size:]
    return frames


def unfinished(packed):
    """A flushed stream as a killed writer leaves it: without the end mark and the trailer."""
    return packed[:-13]


def strace(*options):
    return ["strace", "-f", "-qq", "-o", "trace", *options]


def write(name, data):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(data)


def read(name):
    return Path(name).read_bytes()


def feed(process, data):
    process.stdin.write(data)
    process.stdin.flush()


def receive(pipe, size):
    """Waits for `size` bytes, or the end."""
    data = b""
    while len(data) < size and (more := os.read(pipe.fileno(), size - len(data))):
        data += more
    return data


def is_readable(fd, seconds=0):
    return bool(select.select([fd], [], [], seconds)[0])


def unread(pipe):
    return struct.unpack("i", fcntl.ioctl(pipe, termios.FIONREAD, bytes(4)))[0]


def wait_until(condition):
    while not condition():
        time.sleep(0.005)


class Case(unittest.TestCase):
    """Each test runs in an empty directory."""

    def setUp(self):
        directory = tempfile.TemporaryDirectory()
        self.addCleanup(directory.cleanup)
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(directory.name)
        signal.signal(signal.SIGALRM, lambda *_: self.fail("timed out"))
        signal.alarm(PATIENCE)
        self.addCleanup(signal.alarm, 0)

    def ctxz(self, *args, data=b"", status=OK, says="", under=(), **options):
        """Returns the output. Standard error must match `says`, or else be empty."""
        options.setdefault("stdout", PIPE)
        if "stdin" not in options:
            options["input"] = data
        done = subprocess.run([*under, CTXZ, *args], stderr=PIPE, **options)
        self.assert_outcome(done.returncode, done.stderr, status, says)
        return done.stdout

    def start(self, *args, under=(), **options):
        options = {"stdin": PIPE, "stdout": PIPE, "stderr": PIPE, **options}
        process = subprocess.Popen([*under, CTXZ, *args], **options)
        self.addCleanup(process.__exit__, None, None, None)
        self.addCleanup(process.kill)
        return process

    def finish(self, process, status=OK, says=""):
        """Ends the input of a started process, and returns the rest of its output."""
        output, messages = process.communicate()
        self.assert_outcome(process.returncode, messages or b"", status, says)
        return output

    def terminal(self):
        """The end to read from, and the end to give to the command."""
        ends = pty.openpty()
        tty.setraw(ends[1])
        for end in ends:
            self.addCleanup(os.close, end)
        return ends

    def assert_outcome(self, got_status, messages, status, says):
        messages = os.fsdecode(messages)
        self.assertEqual(got_status, status, messages)
        if says:
            self.assertRegex(messages, says)
        else:
            self.assertEqual(messages, "")

    def assert_same(self, got, expected):
        self.assertTrue(got == expected, f"{len(got)} bytes differ from the {len(expected)} expected")

    def assert_files(self, *names):
        """These are all the files there are, hidden ones included."""
        found = [str(p) for p in Path().rglob("*") if p.is_symlink() or not p.is_dir()]
        self.assertCountEqual(found, names)

    def pack(self, data, *args):
        return self.ctxz(*args, data=data)

    def damaged_copies(self, packed, places):
        """Each with a bit flipped that matters: the last byte of a segment has some to spare."""
        for at in places:
            copy = flipped(packed, at)
            if subprocess.run([CTXZ, "-t"], input=copy, capture_output=True).returncode != OK:
                yield at, copy

    def bytes_read(self, name, *args, **expected):
        """How much of the file a run reads, which unlike its time is the same on any machine."""
        tracer = strace("-P", os.path.abspath(name), "-e", "trace=read,pread64")
        self.ctxz(*args, under=tracer, **expected)
        return sum(int(count) for count in re.findall(rb"= (\d+)$", read("trace"), re.M))

    def unpack(self, packed, *args, **expected):
        return self.ctxz("-d", *args, data=packed, **expected)
