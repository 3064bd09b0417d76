"""ctxz-run, and the library as the environment sets it up."""

import os
import re
import shutil
import signal
import subprocess
import sys
import zlib

from common import BUILD, CLEAN_ENVIRONMENT, RUN, Case, is_ctxz, messages

LIBRARY = BUILD / "libctxz-zlib.so"
TEXT = messages(300)
OWN_FAILURE = 125


def python(code):
    return [sys.executable, "-c", f"import os, sys, zlib\n{code}"]


COMPRESS = python("sys.stdout.buffer.write(zlib.compress(sys.stdin.buffer.read()))")
DECOMPRESS = python("sys.stdout.buffer.write(zlib.decompress(sys.stdin.buffer.read()))")


def rows(report, side):
    """Streams, bytes in and bytes out, from each report."""
    found = re.findall(rf"^{side} +(\d+) +(\d+) +(\d+) +[\d.]+ +[1-9]\d*$", report.decode(), re.M)
    return [tuple(map(int, row)) for row in found]


class Launching(Case):
    def test_exit_status_and_signals_pass_on(self):
        for mode in "measure", "write", "read":
            self.under(mode, "sh", "-c", "exit 42", status=42)
            self.under(mode, "sh", "-c", "kill -TERM $$", status=-signal.SIGTERM)
            self.assertIn(b"No such file", self.under(mode, "./absent", status=127).stderr)
            self.under(mode, self.dir, status=126)

    def test_mistakes_are_named_and_nothing_runs(self):
        for words, cause in [
            ([], b"no mode"),
            (["wrote", "--", "touch", "ran"], b"'wrote'"),
            (["write"], b"no program"),
            (["write", "-m"], b"needs a value"),
            (["write", "-x", "touch", "ran"], b"'-x'"),
            (["write", "-m", "level=12", "--", "touch", "ran"], b"level must be"),
            (["measure", "-o", "absent/report", "--", "touch", "ran"], b"absent/report"),
        ]:
            self.assertIn(cause, self.call(RUN, *words, status=OWN_FAILURE).stderr)
        self.assertFalse((self.dir / "ran").exists())
        self.assertIn(b"CANNOT READ", self.call(RUN, "--help").stdout)

    def test_environment(self):
        show = ["printenv", "CTXZ_MODE", "CTXZ_OPTIONS", "LD_PRELOAD"]
        shown = self.call(RUN, "read", "-mo0", *show, LD_PRELOAD="libm.so.6").stdout.decode()
        self.assertEqual(shown.splitlines(), ["read", "o0", f"libm.so.6:{LIBRARY.resolve()}"])

    def test_from_a_directory_with_a_space(self):
        home = self.dir / "two words"
        home.mkdir()
        run = shutil.copy(RUN, home)
        self.assertIn(b"cannot find", self.call(run, "write", "true", status=OWN_FAILURE).stderr)
        shutil.copy(LIBRARY.resolve(), home)
        self.assertTrue(is_ctxz(self.call(run, "write", *COMPRESS).stdout[2:]))

    def test_a_spec_chooses_the_model_and_readers_need_none(self):
        packed = self.call(RUN, "write", "-m", "o0", "--", *COMPRESS, data=TEXT).stdout
        self.assertGreater(len(packed), 2 * len(self.under("write", *COMPRESS, data=TEXT).stdout))
        self.assertEqual(self.under("read", *DECOMPRESS, data=packed).stdout, TEXT)


class Measuring(Case):
    def test_the_report_is_what_each_mode_writes(self):
        done = self.under("measure", *COMPRESS, data=TEXT)
        written = self.under("write", *COMPRESS, data=TEXT).stdout
        self.assertEqual(done.stdout, zlib.compress(TEXT))
        self.assertEqual(rows(done.stderr, "zlib"), [(1, len(TEXT), len(done.stdout))])
        self.assertEqual(rows(done.stderr, "ctxz"), [(1, len(TEXT), len(written))])

    def test_one_report_covers_all_processes_however_they_end(self):
        code = "os.close(2); pid = os.fork(); zlib.compress(b'abc'); pid and os.wait(); os._exit(0)"
        done = self.call(RUN, "measure", "-o", "report", *python(code), TMPDIR=self.dir)
        self.assertEqual(done.stderr, b"")
        self.assertEqual(rows((self.dir / "report").read_bytes(), "zlib"), [(2, 6, 22)])
        self.assertEqual(os.listdir(self.dir), ["report"])

    def test_a_server_that_is_stopped_still_reports(self):
        server = python("zlib.compress(b'abc'); print(flush=True); sys.stdin.read()")
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        with subprocess.Popen([RUN, "measure", *server], env=CLEAN_ENVIRONMENT, **pipes) as run:
            run.stdout.readline()
            run.terminate()
            self.assertEqual(run.wait(60), -signal.SIGTERM)
            self.assertEqual(rows(run.stderr.read(), "zlib"), [(1, 3, 11)])

    def test_a_program_that_compresses_nothing(self):
        self.assertIn(b"compressed nothing", self.under("measure", "true").stderr)


class Preloading(Case):
    def test_write_is_the_default(self):
        self.assertTrue(is_ctxz(self.call(*COMPRESS, LD_PRELOAD=LIBRARY).stdout[2:]))

    def test_each_process_reports_its_own_streams(self):
        program = python("os.environ.clear(); zlib.compress(b'abc'); os.fork() and os.wait()")
        settings = {"LD_PRELOAD": LIBRARY, "CTXZ_MODE": "measure"}
        self.assertEqual(rows(self.call(*program, **settings).stderr, "zlib"), [(1, 3, 11)])
        self.assertEqual(self.call(*program, **settings, CTXZ_REPORT="report").stderr, b"")
        self.assertEqual(rows((self.dir / "report").read_bytes(), "zlib"), [(1, 3, 11)])

    def test_bad_settings_never_write(self):
        for name, value in ("CTXZ_MODE", "mesure"), ("CTXZ_OPTIONS", "nonesuch"):
            done = self.call(*COMPRESS, status=1, LD_PRELOAD=LIBRARY, **{name: value})
            self.assertRegex(done.stderr.decode(), f"ctxz: {name}.*'{value}'")

    def test_a_program_that_opens_zlib_itself_keeps_it(self):
        program = python("""if True:
            from ctypes import *
            z = CDLL("libz.so.1")
            class Stream(Structure):
                _fields_ = [("next_in", c_char_p), ("avail_in", c_uint), ("total_in", c_ulong),
                            ("next_out", c_void_p), ("avail_out", c_uint), ("total_out", c_ulong),
                            ("rest", c_void_p * 8)]
            def through(name, data, *level):
                room = create_string_buffer(100)
                s = Stream(data, len(data), 0, addressof(room), len(room))
                assert getattr(z, name + "Init_")(byref(s), *level, b"1", sizeof(s)) == 0
                assert getattr(z, name)(byref(s), zlib.Z_FINISH) == 1
                assert getattr(z, name + "End")(byref(s)) == 0
                return room.raw[: s.total_out]
            sys.stdout.buffer.write(through("inflate", through("deflate", b"abc", 6)))""")
        for mode in "measure", "write":
            self.assertEqual(self.under(mode, *program).stdout, b"abc")

    def test_exports_are_zlibs_stream_and_file_functions(self):
        def exports(path):
            lines = self.call("nm", "-D", "--defined-only", path).stdout.decode().splitlines()
            return {line.split()[2].split("@")[0] for line in lines}

        system = re.search(r"libz\.so\.1 => (\S+)", self.call("ldd", LIBRARY).stdout.decode())[1]
        wanted = {name for name in exports(system) if re.match("(de|in)flate|(un)?compress|gz", name)}
        self.assertEqual(exports(LIBRARY), wanted)
