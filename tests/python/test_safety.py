"""No completed write is lost in silence: to exceptions, signals, short writes, locks or forks."""

import contextlib
import fcntl
import gc
import io
import itertools
import os
import random
import resource
import signal
import subprocess
import sys
import textwrap
import threading
import warnings
from unittest import mock

import ctxz
from support import PATIENCE, K, M, messages, noise, text
from test_files import FileCase


class Injected(BaseException):
    pass


class Injector:
    """Raises before one bytecode instruction of the code that it is told to watch."""

    def __init__(self, at):
        self.at, self.count = at, 0

    def trace(self, frame, event, argument):
        frame.f_trace_opcodes = True
        self.count += 1
        if self.count == self.at:
            raise Injected
        return self.trace

    def succeeds(self, call, *args):
        sys.settrace(self.trace)
        try:
            call(*args)
            return True
        except (Injected, ctxz.UsageError):
            return False
        finally:
            sys.settrace(None)


class Sink:
    """A file object written in Python, which takes part of each write."""

    def __init__(self, most=999):
        self.most, self.data = most, bytearray()

    def write(self, data):
        taken = data[: self.most]
        self.data += taken
        return len(taken)


class Exceptions(FileCase):
    def run_script(self, seed, mode, in_python, at):
        """Return how many points there were, and whether closing raised."""
        rng, injector, sink = random.Random(seed), Injector(at), Sink()
        self.path.unlink(missing_ok=True)
        options = {"block_size": 30 * K} if "w" in mode else {}
        file = ctxz.open(sink if in_python else self.path, mode, level=1, **options)
        completed, doubtful = [], b""
        for i in range(12):
            record = b"<%d>" % i + text(rng.choice([10, 3 * K, 20 * K]), i)
            if injector.succeeds(file.write, record.decode() if "t" in mode else record):
                completed.append(record)
            else:
                doubtful = doubtful or record
            if rng.random() < 0.3:
                injector.succeeds(file.flush)
        is_closed = injector.succeeds(file.close)
        if is_closed:
            data = ctxz.decompress(sink.data) if in_python else self.read()
            self.assertTrue(data.replace(doubtful, b"") == b"".join(completed), (seed, mode, at))
        with contextlib.suppress(ctxz.UsageError):
            file.close()
        return injector.count, not is_closed

    def test_injected_at_seeded_points(self):
        outcomes = set()
        for seed, (mode, in_python) in enumerate(
            itertools.product(["wb", "ab", "wt", "at"], [False, True])
        ):
            self.run_script(seed, mode, in_python, 0)  # the first trace of 3.12 misses some
            points, _ = self.run_script(seed, mode, in_python, 0)
            for at in random.Random(seed).sample(range(1, points), 60):
                outcomes.add(self.run_script(seed, mode, in_python, at)[1])
        self.assertEqual(outcomes, {False, True})

    def test_injected_while_opening(self):
        """Nothing is lost, and no lock is left behind."""
        self.write(b"old", "a", level=1)
        # An exception just after builtins.open leaves its file to the garbage collector.
        warnings.simplefilter("ignore", ResourceWarning)
        counter = Injector(0)
        counter.succeeds(ctxz.open, self.path, "a")
        for at in random.Random(0).sample(range(1, counter.count), 60):
            with mock.patch.object(sys, "unraisablehook"):
                Injector(at).succeeds(ctxz.open, self.path, "a")
            self.write(b"+", "a")
        self.assertEqual(self.read(), b"old" + b"+" * 60)

    def test_a_full_disk_loses_nothing(self):
        self.addCleanup(
            signal.signal, signal.SIGXFSZ, signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        )
        limits = resource.getrlimit(resource.RLIMIT_FSIZE)
        with ctxz.open(self.path, "a") as file:
            resource.setrlimit(resource.RLIMIT_FSIZE, (10 * K, limits[1]))
            try:
                self.assertRaises(OSError, file.write, noise(M))
                self.assertRaises(OSError, file.write, noise(M, 1))
            finally:
                resource.setrlimit(resource.RLIMIT_FSIZE, limits)
            file.write(b"more")
        self.assertTrue(self.read() == noise(M) + b"more")

    def test_close_raises_after_a_loss(self):
        with open("/dev/full", "wb", buffering=0) as full:
            for target in full, "/dev/full":
                file = ctxz.open(target, "w")
                file.write(b"data")
                self.assertRaises(OSError, file.flush)
                self.assertRaises(OSError, file.close)
                self.assertTrue(file.closed)

        sink = mock.Mock(spec=["write"], **{"write.side_effect": [TimeoutError, None, None]})
        file = ctxz.open(sink, "w")
        file.write(b"data")
        self.assertRaises(TimeoutError, file.flush)
        self.assertRaisesRegex(ctxz.UsageError, "earlier write", file.write, b"more")
        self.assertRaisesRegex(ctxz.UsageError, "earlier write", file.close)
        self.assertEqual(sink.write.call_count, 1)

    def test_close_raises_after_truncation(self):
        file = ctxz.open(self.path, "w")
        file.write(b"before")
        file.flush()
        os.truncate(self.path, 0)
        file.write(b"after")
        self.assertRaisesRegex(ctxz.UsageError, "truncated", file.flush)
        self.assertRaisesRegex(ctxz.UsageError, "truncated", file.close)

    def test_a_forgotten_file_is_finished(self):
        cycle = [ctxz.open(self.path, "wt")]
        cycle[0].write("data")
        cycle.append(cycle)
        del cycle
        with warnings.catch_warnings(action="ignore"):
            gc.collect()
        self.assertEqual(self.read(), b"data")


class ShortWrites(FileCase):
    def test_the_rest_follows(self):
        for mode, most in itertools.product("wa", (1, 999)):
            sink = Sink(most)
            with ctxz.open(sink, mode) as file:
                file.write(noise(20 * K))
            self.assertEqual(ctxz.decompress(sink.data), noise(20 * K))

    def test_an_object_that_returns_nothing_has_taken_all(self):
        parts = []
        with ctxz.open(mock.Mock(spec=["write"], write=parts.append), "w") as file:
            file.write(b"data")
        self.assertEqual(ctxz.decompress(b"".join(parts)), b"data")

    def test_a_full_pipe_that_does_not_block(self):
        ends = os.pipe2(os.O_NONBLOCK)
        received = bytearray()
        with open(ends[0], "rb", buffering=0) as source, open(ends[1], "wb", buffering=0) as sink:
            with ctxz.open(sink, "w") as file:
                file.write(noise(M))
                self.assertRaises(BlockingIOError, file.flush)
                while chunk := source.read():
                    received += chunk
                    with contextlib.suppress(BlockingIOError):
                        file.flush()
            received += source.read()
        self.assertTrue(ctxz.decompress(received) == noise(M))


class Signals(FileCase):
    def every_millisecond(self, handler):
        self.addCleanup(signal.signal, signal.SIGALRM, signal.signal(signal.SIGALRM, handler))
        self.addCleanup(signal.setitimer, signal.ITIMER_REAL, 0)
        signal.setitimer(signal.ITIMER_REAL, 0.001, 0.001)

    def test_a_handler_logs_to_the_same_file(self):
        block, sink = text(50 * K).decode(), Sink(M)
        for target in self.path, sink:
            calls, blocks = [], 0

            def log(*_):
                if len(calls) < 20:
                    calls.append(None)
                    file.write("!")
                    file.flush()

            with ctxz.open(target, "at") as file:
                self.every_millisecond(log)
                while len(calls) < 20:
                    blocks += file.write(block) // len(block)
                signal.setitimer(signal.ITIMER_REAL, 0)
            data = (ctxz.decompress(sink.data) if target is sink else self.read()).decode()
            self.assertEqual((data.count("!"), data.count(block)), (len(calls), blocks))

    def test_calls_from_inside_a_write(self):
        class Meddler(Sink):
            def write(sink, data):
                if not sink.data:
                    file.write(b"inner")
                    file.flush()
                    self.assertRaisesRegex(RuntimeError, "reentrant", file.close)
                return super().write(data)

        sink = Meddler()
        with ctxz.open(sink, "a") as file:
            file.write(noise(M))
            flushed = ctxz.open(io.BytesIO(sink.data), follow=True).read()
        self.assertTrue(flushed == ctxz.decompress(sink.data) == noise(M) + b"inner")

    def test_ctrl_c_spares_a_buffered_file(self):
        class Interrupting(io.BytesIO):
            pass

        def interrupt(*_):
            signal.setitimer(signal.ITIMER_REAL, 0)
            raise Injected

        target, data = Interrupting(), text(M)
        with ctxz.open(target, "w", block_size=M // 2, level=9) as file:
            file.write(b"completed")
            with self.assertRaises(Injected):
                self.every_millisecond(interrupt)
                file.write(data)
        self.assertIn(ctxz.decompress(target.getvalue()), (b"completed", b"completed" + data))


class Locks(FileCase):
    def is_locked(self):
        with open(self.path, "rb") as other:
            try:
                fcntl.flock(other, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                return True
        return False

    def test_a_path_opened_twice_is_shared(self):
        for mode in "a", "w":
            self.path.unlink(missing_ok=True)
            first, second = ctxz.open(self.path, mode), ctxz.open(self.path, "at")
            first.write(b"1"), second.write("2"), first.write(b"3")
            first.close()
            self.assertEqual((self.read(), self.is_locked()), (b"123", True))
            self.assertRaises(ValueError, first.write, b"closed")
            second.write("4")
            second.close()
            self.assertEqual((self.read(), self.is_locked()), (b"1234", False))

    def in_threads(self, count, work):
        threads = [threading.Thread(target=work, args=(i,), daemon=True) for i in range(count)]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join(PATIENCE)

    def test_threads_take_turns_at_a_path(self):
        def work(number):
            with ctxz.open(self.path, "a") as file:
                for _ in range(5):
                    file.write(b"%d" % number)
                    file.flush()

        with mock.patch("ctxz._source.TURN_SECONDS", PATIENCE):
            self.in_threads(8, work)
        self.assertEqual([len(list(run)) for _, run in itertools.groupby(self.read())], [5] * 8)

    def test_a_thread_does_not_wait_for_ever(self):
        with ctxz.open(self.path, "a"), mock.patch("ctxz._source.TURN_SECONDS", 0.01):
            self.in_threads(1, lambda _: self.write(b"from a thread", "a"))
        self.assertEqual(self.read(), b"from a thread")

    def test_threads_share_a_file(self):
        def work(number):
            for line in messages(300, number):
                file.write(line * (500 if line.startswith(b'{"id":7') else 1))

        with ctxz.open(self.path, "a", level=1) as file:
            self.in_threads(4, work)
            size = file.tell()
        data = self.read()
        self.assertEqual(len(data), size)
        self.assertEqual(
            set(data.splitlines(True)), {m for i in range(4) for m in messages(300, i)}
        )


class Forks(FileCase):
    def run_program(self, body):
        """Its output ends only when every process that it forks has gone."""
        start = "import ctxz, os, sys\nlog = ctxz.open(sys.argv[1], 'at')\nlog.write('before ')\n"
        command = [sys.executable, "-c", start + textwrap.dedent(body), self.path]
        done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        return done.stdout

    def test_a_daemon_threads_file_is_flushed_at_exit(self):
        self.run_program(
            """
            import threading
            def hold(file):
                threading.Event().wait()
            threading.Thread(target=hold, args=(log,), daemon=True).start()
            """
        )
        self.assertEqual(self.read(follow=True), b"before ")

    def test_close_unlocks_though_a_child_lives(self):
        self.run_program(
            """
            wait, release = os.pipe()
            if os.fork() == 0:
                os.close(release)
                os.read(wait, 1)
                sys.exit()
            log.close()
            with ctxz.open(sys.argv[1], "a") as log:
                log.write(b"again")
            """
        )
        self.assertEqual(self.read(), b"before again")

    def test_a_child_cannot_harm_its_parents_file(self):
        said = self.run_program(
            """
            if os.fork() == 0:
                try:
                    log.write("child ")
                except ctxz.UsageError as error:
                    print(error)
                log.close()
                sys.exit()
            os.wait()
            log.write("after")
            """
        )
        self.assertIn("fork", said)
        self.assertEqual(self.read(), b"before after")

    def test_an_orphan_can_open_the_log_again(self):
        self.run_program(
            """
            log.flush()
            if os.fork():
                os._exit(0)
            with ctxz.open(sys.argv[1], "a") as again:
                again.write(b"again")
            """
        )
        # Whether the child finishes its parent's stream depends on which of them runs first.
        with warnings.catch_warnings(action="ignore"):
            self.assertEqual(self.read(), b"before again")

    def test_one_orphan_takes_over(self):
        said = self.run_program(
            """
            parent = os.getpid()
            if os.fork() and os.fork():
                os._exit(0)
            while os.getppid() == parent:
                pass
            try:
                log.write("daemon")
            except ctxz.UsageError:
                print("refused")
            log.close()
            """
        )
        self.assertEqual((said, self.read()), ("refused\n", b"before daemon"))
