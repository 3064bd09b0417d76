"""Whatever goes wrong, the original stays and no partial file does."""

import os
import re
import resource
import signal
import stat
from pathlib import Path

from support import (ERROR, WARNING, Case, K, feed, flipped, noise, read, strace, text, wait_until,
                     write)

DATA = text(300 * K)


def temporaries():
    return list(Path().glob(".ctxz-*"))


class Overwriting(Case):
    def setUp(self):
        super().setUp()
        write("a", b"new")
        write("a.ctxz", self.pack(b"old"))

    def test_nothing_is_overwritten_without_force(self):
        for args in ["a"], ["-q", "a"], ["-d", "a.ctxz"], ["-o", "a.ctxz", "a"]:
            self.ctxz("--rm", *args, status=WARNING, says="a(.ctxz)?: already exists")
            self.assertEqual((read("a"), self.unpack(read("a.ctxz"))), (b"new", b"old"))
        self.ctxz("-f", "a")
        self.assertEqual(self.unpack(read("a.ctxz")), b"new")
        self.assert_files("a", "a.ctxz")

    def test_a_failure_with_force_spares_the_old_file(self):
        write("a.ctxz", read("a.ctxz")[:-1])
        self.ctxz("-df", "a.ctxz", status=ERROR, says="truncated")
        self.assertEqual(read("a"), b"new")

    def test_a_link_in_the_way_is_replaced_and_not_followed(self):
        os.symlink("a", "out")
        self.ctxz("-o", "out", status=WARNING, says="already exists")
        self.ctxz("-f", "-o", "out")
        self.assertFalse(os.path.islink("out"))
        self.assertEqual(read("a"), b"new")

    def test_a_directory_in_the_way(self):
        os.mkdir("a.d")
        self.ctxz("-f", "--rm", "-S", ".d", "a", status=ERROR, says="a.d: Is a directory")
        self.assert_files("a", "a.ctxz")

    def test_the_input_is_never_the_output(self):
        os.symlink("a", "alias")
        for output in "a", "./a", "alias":
            self.ctxz("-f", "--rm", "-o", output, "a", status=ERROR, says="both the input and")
        with open("a", "ab") as same:
            self.ctxz("-c", "a", stdout=same, status=ERROR, says="both the input and")
        self.assertEqual(read("a"), b"new")

    def test_a_file_that_appears_meanwhile_is_spared(self):
        process = self.start("-o", "out")
        wait_until(temporaries)
        write("out", b"another's")
        self.finish(process, status=WARNING, says="out: already exists")
        self.assertEqual(read("out"), b"another's")
        self.assert_files("a", "a.ctxz", "out")

    def test_stdout_never_removes_the_input(self):
        self.ctxz("-c", "--rm", "a")
        self.ctxz("-t", "--rm", "a.ctxz")
        self.assert_files("a", "a.ctxz")


class Faults(Case):
    def setUp(self):
        super().setUp()
        write("a", DATA)

    def assert_original_alone(self):
        Path("trace").unlink(missing_ok=True)
        self.assert_files("a")
        self.assert_same(read("a"), DATA)

    def test_rm_syncs_the_data_and_the_name_first(self):
        self.ctxz("--rm", "a", under=strace("-y", "-e", "trace=fsync,/link,/rename"))
        steps = [r"fsync\(.*/\.ctxz-", r'(link|rename).*"\.ctxz-.*"a\.ctxz"',
                 rf"fsync\(\d+<{re.escape(os.getcwd())}>", r'unlink.*"a"']
        self.assertRegex(read("trace").decode(), "(?s:.*)".join(steps))

    def test_a_full_disk(self):
        self.ctxz("--rm", "a", under=strace("-e", "inject=write:error=ENOSPC:when=1"),
                  status=ERROR, says="a.ctxz: No space left on device")
        self.assert_original_alone()

    def test_a_limit_on_file_size(self):
        def limit():
            resource.setrlimit(resource.RLIMIT_FSIZE, (10 * K, 10 * K))

        packed = self.pack(DATA, "--block-size=64K")
        for args in ["a"], ["-T2", "--block-size=64K", "a"], ["-do", "b"], ["-T2", "-do", "b"]:
            self.ctxz("--rm", *args, data=packed, preexec_fn=limit, status=ERROR,
                      says=r"\Actxz: (a.ctxz|b): File too large\n\Z")
            self.assert_original_alone()

    def test_a_failed_sync(self):
        self.ctxz("--rm", "a", under=strace("-e", "inject=fsync:error=EIO"), status=ERROR,
                  says="a.ctxz: (Input/output|I/O) error")
        self.assert_original_alone()

    def test_a_failed_sync_of_the_directory_keeps_both(self):
        self.ctxz("--rm", "a", under=strace("-e", "inject=fsync:error=EIO:when=2"), status=ERROR,
                  says="a.ctxz: cannot sync")
        self.assert_files("a", "a.ctxz", "trace")

    def test_a_failed_read(self):
        fault = strace("-P", os.path.abspath("a"), "-e", "inject=read:error=EIO:when=4+")
        for args in [], ["-T2"]:
            self.ctxz("--rm", *args, "a", under=fault, status=ERROR,
                      says="a: (Input/output|I/O) error")
            self.assert_original_alone()

    def test_a_file_system_without_links(self):
        self.ctxz("a", under=strace("-e", "inject=/^link:error=EPERM"))
        self.assert_files("a", "a.ctxz", "trace")

    def test_a_signal_during_rm(self):
        self.ctxz("--rm", "a", under=strace("-e", "inject=write:signal=TERM"),
                  status=-signal.SIGTERM)
        self.assert_original_alone()

    def test_a_file_that_changed_is_not_removed(self):
        process = self.start("--rm", "a", under=strace("-e", "inject=fsync:signal=STOP:when=1"))
        wait_until(lambda: Path("trace").exists() and b"stopped by" in read("trace"))
        write("a", DATA + b"more")
        os.kill(int(read("trace").split()[0]), signal.SIGCONT)
        self.finish(process, status=WARNING, says="a: changed while it was read")
        self.assert_same(read("a"), DATA + b"more")

    def test_too_little_memory(self):
        def limit():
            resource.setrlimit(resource.RLIMIT_AS, (64 * K * K, 64 * K * K))

        self.ctxz("--rm", "--mem=512M", "a", preexec_fn=limit, status=ERROR, says="a: out of memory")
        self.assert_original_alone()

    def test_corrupt_input(self):
        packed = self.pack(DATA)
        for bad in packed[:-1], packed[:len(packed) // 2], flipped(packed, -5), flipped(packed, 900):
            write("b.ctxz", bad)
            self.ctxz("-d", "--rm", "b.ctxz", status=ERROR, says="b.ctxz: .*(truncated|corrupt)")
            self.assert_files("a", "b.ctxz")

    def test_a_full_standard_output(self):
        packed = self.pack(DATA)
        for args in ["-c", "a"], ["-d"], ["-l"], ["--help"], ["--list-models"]:
            with open("/dev/full", "wb") as full:
                self.ctxz(*args, data=packed, stdout=full, status=ERROR,
                          says=r"\Actxz: \(stdout\): No space left on device\n\Z")

    def test_closed_standard_descriptors(self):
        self.ctxz("-c", "a", preexec_fn=lambda: os.close(1), status=ERROR, says="stdout.*Bad file")
        self.ctxz(preexec_fn=lambda: os.close(0), status=ERROR, says="stdin.*Bad file")
        self.ctxz("-v", "a", preexec_fn=lambda: os.closerange(0, 3))
        self.assert_same(self.ctxz("-dc", "a.ctxz"), DATA)


class Signals(Case):
    def start_writing(self, *args, **options):
        process = self.start("-o", "out", *(args or ["--no-frames"]), **options)
        feed(process, noise(300 * K))
        wait_until(lambda: any(path.stat().st_size for path in temporaries()))
        return process

    def test_unfinished_output_is_private_and_has_another_name(self):
        process = self.start_writing()
        self.assertFalse(os.path.exists("out"))
        self.assertEqual(stat.S_IMODE(temporaries()[0].stat().st_mode), 0o600)
        self.finish(process)
        self.assert_files("out")

    def test_a_signal_leaves_no_file(self):
        for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
            for args in [], ["-T2", "--block-size=64K"]:
                process = self.start_writing(
                    *args, preexec_fn=lambda: signal.signal(number, signal.SIG_DFL))
                process.send_signal(number)
                self.assertEqual(process.wait(), -number)
                self.assert_files()

    def test_an_ignored_signal_stays_ignored(self):
        process = self.start_writing(preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN))
        process.send_signal(signal.SIGHUP)
        self.finish(process)
        self.assert_same(self.ctxz("-dc", "out"), noise(300 * K))

    def test_a_closed_pipe(self):
        write("a.ctxz", self.pack(DATA))
        reader, writer = os.pipe()
        os.close(reader)
        self.addCleanup(os.close, writer)
        for args in ["-c"], ["-dc"], ["-T2", "-c"]:
            self.ctxz(*args, "a.ctxz", stdout=writer, status=-signal.SIGPIPE)
            # Python ignores SIGPIPE, and here passes that on.
            self.ctxz(*args, "a.ctxz", "a.ctxz", stdout=writer, restore_signals=False, status=ERROR,
                      says=r"\Actxz: \(stdout\): Broken pipe\n\Z")
