"""Logs that are read while they are written, and rotated under their writer."""

import fcntl
import os
import signal
import subprocess
from pathlib import Path

from support import (
    CTXZ,
    ERROR,
    WARNING,
    Case,
    K,
    M,
    feed,
    flipped,
    read,
    receive,
    strace,
    text,
    unread,
    wait_until,
    write,
)

LOG = "log.ctxz"
WRITER = ["--append", "--flush=line", "--mem=256K", "-o", LOG]
LINES = text(100 * K).splitlines(keepends=True)[:-1]
DOCS = Path(__file__).parents[2] / "docs" / "files.md"


def joined(start, end):
    return b"".join(LINES[start:end])


class Live(Case):
    def log(self, process, data, name=LOG):
        """Returns once the lines are in the file."""
        feed(process, data)
        last = data.splitlines(keepends=True)[-1]
        tail = [CTXZ, "--tail=1", name]
        wait_until(lambda: subprocess.run(tail, capture_output=True).stdout == last)


class Reading(Live):
    def test_a_live_log_is_healthy_and_a_dead_one_is_not(self):
        # Each log has its own last line, or the first would pass for the second.
        for args, end in (WRITER, 500), (["--flush=line", "-fo", LOG], 600):
            writer = self.start(*args)
            self.log(writer, joined(0, end))
            self.assert_same(self.ctxz("-dc", LOG), joined(0, end))
            self.assertEqual(int(self.ctxz("-l", LOG).split()[5]), len(joined(0, end)))
            self.assert_same(self.ctxz("--range=-1K", LOG), joined(0, end)[-K:])
            self.assert_same(self.ctxz("--tail=3", LOG), joined(end - 3, end))
            self.ctxz("-df", "--rm", LOG, status=WARNING, says="still being written; not deleted")
            writer.kill()
            writer.wait()
            self.ctxz("-t", LOG, status=ERROR, says="never finished")
            got = self.ctxz("--tail=3", LOG, status=WARNING, says="unfinished")
            self.assert_same(got, joined(end - 3, end))

    def test_tail_is_that_of_the_plain_file(self):
        for data in b"", b"\n", b"\n\n\n", b"no newline", joined(0, 5) + b"part", text(3 * M):
            for args in [], ["--block-size=100K"]:
                write(LOG, self.pack(data, "-1", *args))
                for count in 0, 1, 2, 40000, 10**9:
                    expected = subprocess.check_output(["tail", f"-n{count}"], input=data)
                    self.assert_same(self.ctxz(f"--tail={count}", LOG), expected)
                    self.assert_same(self.ctxz(f"--tail={count}", data=read(LOG)), expected)

    def test_what_a_tail_reads_does_not_grow_with_the_log(self):
        self.ctxz("--append", "-1", "--flush=line", "-o", "chain", data=text(600 * K))
        for option in "--tail=10", "--range=-1K":
            counts = []
            for copies in 4, 400:
                write(LOG, read("chain") * copies)
                counts.append(self.bytes_read(LOG, option, LOG))
            self.assertEqual(counts[0], counts[1])

    def test_a_tail_that_damage_cuts_short(self):
        write(LOG, flipped(self.pack(joined(0, 5)), -10) + self.pack(joined(5, 9)))
        self.assert_same(self.ctxz("--tail=3", LOG), joined(6, 9))
        self.assert_same(self.ctxz("--tail=6", LOG, status=ERROR, says="CRC"), joined(5, 9))

    def test_the_example(self):
        example = Path(CTXZ).parent / "examples" / "log"
        subprocess.run([example, LOG, "one"], check=True)
        writer = self.start(*WRITER)
        self.log(writer, b"two\n")
        self.assertEqual(subprocess.check_output([example, LOG]), b"  one\n? two\n")
        done = subprocess.run([example, "missing/log", "x"], capture_output=True)
        self.assert_outcome(done.returncode, done.stderr, ERROR, "cannot open: No such file")


class Following(Live):
    def assert_shown(self, writer, follower, start, end):
        feed(writer, joined(start, end))
        self.assert_same(receive(follower.stdout, len(joined(start, end))), joined(start, end))

    def test_it_lasts_through_everything(self):
        follower = self.start("--follow", LOG)
        self.assertIn(b"waiting for it", follower.stderr.readline())
        writer = self.start(*WRITER)
        self.assert_shown(writer, follower, 0, 20)
        self.finish(writer)

        writer = self.start(*WRITER)
        self.assert_shown(writer, follower, 20, 40)
        writer.kill()
        writer.wait()
        writer = self.start(*WRITER)
        self.assert_shown(writer, follower, 40, 60)

        os.truncate(LOG, 0)
        self.assert_shown(writer, follower, 60, 300)

        os.rename(LOG, "old")
        write(LOG, b"")
        self.assert_shown(writer, follower, 300, 320)
        writer.send_signal(signal.SIGUSR1)
        follower.send_signal(signal.SIGUSR1)
        self.assert_shown(writer, follower, 320, 340)
        wait_until(lambda: unread(writer.stdin) == 0)
        self.assert_shown(writer, follower, 340, 360)

        # A torn write, whose half of a line is never shown.
        writer.kill()
        writer.wait()
        with open(LOG, "ab") as log:
            log.write(b"\x02\x40half of a line")
        writer = self.start(*WRITER)
        self.assert_shown(writer, follower, 360, 380)
        follower.stdout.close()
        self.assertEqual(follower.wait(), 0)

    def test_where_it_begins(self):
        write(LOG, self.pack(joined(0, 30)))
        for args, start in ([], 20), (["--tail=2"], 28), (["--range=0"], 0):
            follower = self.start("--follow", *args, "log")
            self.assert_same(receive(follower.stdout, len(joined(start, 30))), joined(start, 30))

    def test_it_goes_on_after_damage(self):
        write(LOG, flipped(self.pack(LINES[0]), -10))
        follower = self.start("--follow", LOG)
        self.assertIn(b"CRC", follower.stderr.readline())
        self.assert_shown(self.start("-f", *WRITER), follower, 1, 3)

    def test_what_it_refuses(self):
        write(LOG, b"plain text, and no log")
        self.ctxz("--follow", LOG, status=ERROR, says="not in ctxz format")
        for args in [], [LOG, LOG], ["-o", "out", LOG], ["-t", LOG]:
            self.ctxz("--follow", *args, status=ERROR, says="one named file")
        self.ctxz("--follow", "--range=1,2", LOG, status=ERROR, says="no length")
        self.ctxz("--tail=-1", LOG, status=ERROR, says="number of lines")


class Rotating(Live):
    def test_truncation_begins_a_new_stream(self):
        for flush in "--flush=line", "--flush=0", "--no-frames":
            write(LOG, b"")
            writer = self.start("--append", flush, "-1", "-o", LOG)
            feed(writer, text(M))
            wait_until(lambda: os.path.getsize(LOG) > 0 and unread(writer.stdin) == 0)
            writer.send_signal(signal.SIGSTOP)
            os.truncate(LOG, 0)
            writer.send_signal(signal.SIGCONT)
            feed(writer, joined(0, 50))
            self.finish(writer)
            got = self.ctxz("-dc", LOG)
            self.assertTrue((text(M) + joined(0, 50)).endswith(got) and joined(0, 50) in got)

    def test_stray_bytes_lose_no_line(self):
        writer = self.start(*WRITER)
        self.log(writer, joined(0, 100))
        with open(LOG, "ab") as log:
            log.write(b"\x05 begins no record")
        feed(writer, joined(100, 110))
        self.finish(writer, ERROR, "another program damaged the file")
        got = self.ctxz("--recover", "-c", LOG, status=ERROR, says="unchecked")
        self.assertTrue(got.startswith(joined(0, 100)) and got.endswith(joined(100, 110)))

    def test_a_log_that_is_emptied_at_the_end_is_left_whole(self):
        writer = self.start(*WRITER)
        self.log(writer, LINES[0])
        os.truncate(LOG, 0)
        self.finish(writer)
        self.assertEqual(self.ctxz("-dc", LOG), b"")

    def test_sigusr1_finishes_the_file_and_splits_no_line(self):
        writer = self.start(*WRITER)
        self.log(writer, LINES[0])
        for turn in range(1, 4):
            feed(writer, LINES[turn][:5])
            os.rename(LOG, f"old{turn}")
            writer.send_signal(signal.SIGUSR1)
            wait_until(lambda: os.path.exists(LOG))
            feed(writer, LINES[turn][5:])
            wait_until(lambda: os.path.getsize(LOG) > 0)
            self.assertEqual(self.ctxz("--recover", "-c", f"old{turn}"), LINES[turn - 1])
        writer.send_signal(signal.SIGUSR1)
        feed(writer, LINES[4])
        self.finish(writer)
        self.assertEqual(self.ctxz("-dc", LOG), joined(3, 5))

    def test_a_name_that_cannot_be_opened_again_loses_nothing(self):
        writer = self.start(*WRITER)
        self.log(writer, LINES[0])
        os.rename(LOG, "old")
        os.mkdir(LOG)
        writer.send_signal(signal.SIGUSR1)
        self.assertIn(b"Is a directory", writer.stderr.readline())
        self.log(writer, LINES[1], "old")
        writer.stdin.close()
        self.assertEqual((writer.wait(), self.ctxz("-dc", "old")), (WARNING, joined(0, 2)))

    def rotate(self, stanza):
        write("rotation", stanza.encode())
        os.chmod("rotation", 0o644)
        path = os.environ["PATH"] + ":/usr/sbin:/sbin"
        subprocess.run(["logrotate", "-fs", "state", "rotation"], env={"PATH": path}, check=True)

    def test_the_stanzas_of_the_manual(self):
        blocks = DOCS.read_text().split("\n\n")
        stanzas = [block for block in blocks if block.startswith("    /var/log/")]
        self.assertEqual(["copytruncate" in stanza for stanza in stanzas], [False, True])
        for stanza in stanzas:
            stanza = stanza.replace("/var/log/server.", os.getcwd() + "/").replace("/run/", "")
            writer = self.start(*WRITER)
            write("server-log.pid", b"%d\n" % writer.pid)
            stanza = stanza.replace("server-log.pid", os.path.abspath("server-log.pid"))
            for turn in range(2):
                self.log(writer, joined(turn * 100, turn * 100 + 100))
                self.rotate(stanza + "\n")
                if "postrotate" in stanza:
                    wait_until(lambda: self.is_locked(LOG))
            feed(writer, joined(200, 300))
            self.finish(writer)
            names = ["log.2.ctxz", "log.1.ctxz", LOG]
            found = {"status": ERROR, "says": "never finished"} if "copytruncate" in stanza else {}
            self.assert_same(self.ctxz("-dc", *names, **found), joined(0, 300))
            for name in *names, "state":
                os.remove(name)

    def is_locked(self, name):
        return os.path.exists(name) and subprocess.run(["flock", "-ns", name, "true"]).returncode


class StartingUp(Live):
    def test_sigterm_while_the_end_is_read_loses_nothing(self):
        self.ctxz(*WRITER, data=joined(0, 50))
        tracer = strace("-P", os.path.abspath(LOG), "-e", "inject=read:signal=TERM:when=1")
        source, feeder = os.pipe()
        os.write(feeder, b"last words")
        self.ctxz(*WRITER, stdin=source, under=tracer, status=-signal.SIGTERM)
        os.close(source)
        os.close(feeder)
        self.assert_same(self.ctxz("-dc", LOG), joined(0, 50) + b"last words")

    def test_sigterm_ends_the_wait_for_the_lock_only_if_nothing_would_be_lost(self):
        for data in b"", b"last words":
            with open(LOG, "wb") as holder:
                fcntl.flock(holder, fcntl.LOCK_EX)
                writer = self.start(*WRITER)
                self.assertIn(b"waiting for another writer", writer.stderr.readline())
                feed(writer, data)
                writer.terminate()
                if not data:
                    writer.wait()
            self.assertEqual(writer.wait(), -signal.SIGTERM)
            self.assertEqual(self.ctxz("-dc", LOG) if data else read(LOG), data)
