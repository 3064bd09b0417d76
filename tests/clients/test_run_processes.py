"""ctxz-run among processes: signals, daemons and other users."""

import os
import re
import signal
import subprocess
import unittest
from pathlib import Path

from common import NOBODY, PATIENCE, RUN, Case, as_user, python, rows

PIPES = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
STRANGER = 65533

# Prints the number of each signal that it gets.
LISTENER = python(
    """if True:
    import signal
    wanted = [signal.SIGHUP, signal.SIGINT, signal.SIGTERM, signal.SIGWINCH, signal.SIGRTMIN]
    signal.pthread_sigmask(signal.SIG_BLOCK, wanted)
    print(os.getpid(), flush=True)
    while (number := signal.sigwait(wanted)) != signal.SIGRTMIN:
        print(int(number), flush=True)"""
)

# Leaves its parent, its session and its output, then compresses each line that it is sent.
DAEMON = python(
    """if True:
    os.fork() and os._exit(0)
    os.setsid()
    os.close(1)
    "keep" in sys.argv or os.close(2)
    for line in sys.stdin.buffer:
        zlib.compress(line)"""
)


class Signals(Case):
    def check_delivery(self, send):
        """Sends signals one at a time, each after the last came. Each must come once."""
        run = self.start(RUN, "measure", *LISTENER, start_new_session=True, **PIPES)
        program = int(run.stdout.readline())
        sent = [signal.SIGHUP, signal.SIGINT, signal.SIGTERM, signal.SIGWINCH]
        got = []
        for number in sent:
            send(run.pid, program, number)
            got.append(int(run.stdout.readline()))

        # This is relayed after any duplicate, and ends the program.
        run.send_signal(signal.SIGRTMIN)
        self.assertEqual(got + run.stdout.read().split(), sent)
        self.assertEqual(run.wait(PATIENCE), 0)

    def test_one_for_the_group_arrives_once(self):
        self.check_delivery(lambda run, _, number: os.killpg(run, number))

    def test_one_for_ctxz_run_arrives_once(self):
        self.check_delivery(lambda run, _, number: os.kill(run, number))

    def test_one_for_each_process_arrives_once(self):
        """As a service manager sends it."""

        def send(run, program, number):
            status = Path(f"/proc/{program}/status").read_text()
            for pid in program, int(re.search(r"PPid:\s+(\d+)", status)[1]), run:
                os.kill(pid, number)

        self.check_delivery(send)


class Daemons(Case):
    def daemonise(self, *launcher, argument="close"):
        """Returns the ended launcher, whose standard input the daemon still reads."""
        run = self.start("env", f"TMPDIR={self.dir}", *launcher, *DAEMON, argument, **PIPES)
        self.assertEqual(run.wait(PATIENCE), 0)
        return run

    def test_figures_on_request_and_at_the_end(self):
        run = self.daemonise(RUN, "measure", "-o", "report")
        keeper = re.search(rb"ctxz-run report (\d+)", run.stderr.read())[1].decode()
        self.assertEqual((self.dir / "report").read_bytes(), b"")
        for count in 1, 2:
            run.stdin.write(b"ab\n")
            run.stdin.flush()
            wanted = (count, 3 * count, 11 * count)
            self.until(lambda: rows(self.call(RUN, "report", keeper).stdout, "zlib") == [wanted])
        self.assertIn(wanted, rows(self.call(RUN, "report").stdout, "zlib"))
        run.stdin.close()
        self.assertEqual(
            self.until(lambda: rows((self.dir / "report").read_bytes(), "zlib")), [wanted]
        )

    def test_a_pipe_is_not_held_open_for_the_report(self):
        run = self.daemonise(RUN, "measure")
        path = Path(re.search(r"will be in (.*)", run.stderr.read().decode())[1])
        run.stdin.write(b"ab\n")
        run.stdin.close()
        self.assertEqual(self.until(lambda: rows(path.read_bytes(), "zlib")), [(1, 3, 11)])
        self.assertEqual(path.stat().st_mode & 0o077, 0)

    def test_a_pipe_that_the_daemon_holds_gets_the_report(self):
        told = self.daemonise(RUN, "measure", argument="keep").communicate(b"ab\n")[1]
        self.assertEqual(rows(told, "zlib"), [(1, 3, 11)])

    def test_write_passes_no_verdict_on_a_daemon(self):
        self.assertEqual(self.daemonise(RUN, "write").stderr.read(), b"")


@unittest.skipUnless(os.geteuid() == 0, "needs root")
class Users(Case):
    def test_a_child_of_another_user_counts(self):
        run = self.public_launcher()
        child = [*as_user(NOBODY), *python("zlib.compress(b'abc')")]
        parent = python(
            "import subprocess; subprocess.run(sys.argv[1:], close_fds=True, check=True)"
        )
        self.assertEqual(
            rows(self.call(run, "measure", *parent, *child).stderr, "zlib"), [(1, 3, 11)]
        )
        self.assertEqual(self.call(run, "write", *parent, *child).stderr, b"")

    def test_others_can_neither_read_nor_add(self):
        """Not even with the run's whole environment, or as a user that is also in the run."""
        launcher = self.public_launcher()
        server = python(
            """if True:
            zlib.compress(b"abc")
            names = "LD_PRELOAD", "CTXZ_MODE", "CTXZ_TALLY"
            print(*(f"{name}={os.environ[name]}" for name in names), flush=True)
            sys.stdin.read()"""
        )
        run = self.start(launcher, "measure", *as_user(NOBODY), *server, **PIPES)
        settings = run.stdout.readline().decode().split()
        outsider = python(
            "zlib.compress(b'more'); print('ctxz-run.' in open('/proc/self/maps').read())"
        )
        for user in NOBODY, STRANGER:
            done = self.call(*as_user(user), "env", *settings, *outsider)
            self.assertEqual((done.stdout, done.stderr), (b"False\n", b""))
            self.assertEqual(
                self.call(*as_user(user), launcher, "report", run.pid, status=125).stdout, b""
            )
        self.assertEqual(rows(self.call(launcher, "report", run.pid).stdout, "zlib"), [(1, 3, 11)])

        # The same program does get in as the run's owner.
        self.assertEqual(self.call("env", *settings, *outsider).stdout, b"True\n")
