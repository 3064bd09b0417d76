"""ctxz-run, and the library as the environment sets it up."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import zlib

import release
from common import CLEAN_ENVIRONMENT, HERE, LIBRARY, RUN, Case, is_ctxz, messages, python, rows

TEXT = messages(300)
OWN_FAILURE = 125


COMPRESS = python("sys.stdout.buffer.write(zlib.compress(sys.stdin.buffer.read()))")
DECOMPRESS = python("sys.stdout.buffer.write(zlib.decompress(sys.stdin.buffer.read()))")


# As a server does that passes on the loader's variables alone.
FORGETFUL = ["env", "-u", "CTXZ_MODE", "-u", "CTXZ_OPTIONS", "-u", "CTXZ_TALLY"]

# zlib's functions that take neither a stream nor a file, and compress nothing.
STATELESS = re.compile(r"(adler32|crc32).*|get_crc_table|zError|zlib(Version|CompileFlags)")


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
            (["measure", "-mo0", "-mo9", "--", "touch", "ran"], b"'o9'"),
            (["measure", *["-mo0"] * 9, "--", "touch", "ran"], b"up to 8"),
            (["write", "-m", "o0;o0", "--", "touch", "ran"], b"take one"),
            (["report", "12x"], b"'12x'"),
            (["report", os.getpid()], b"in no run"),
            (["measure", "-o", "absent/report", "--", "touch", "ran"], b"absent/report"),
        ]:
            self.assertIn(cause, self.call(RUN, *words, status=OWN_FAILURE).stderr)
        self.assertFalse((self.dir / "ran").exists())
        self.assertIn(b"CANNOT READ", self.call(RUN, "--help").stdout)

    def test_environment(self):
        show = ["printenv", "CTXZ_MODE", "CTXZ_OPTIONS", "LD_PRELOAD"]
        shown = self.call(RUN, "read", "-mo0", *show, LD_PRELOAD="libm.so.6").stdout.decode()
        mode, spec, preload = shown.splitlines()
        first, last = preload.split(":")
        self.assertEqual((mode, spec, first), ("read", "o0", "libm.so.6"))
        self.assertTrue(LIBRARY.samefile(last))

    def test_the_settings_travel_with_the_preload(self):
        for mode in "measure", "read", "write":
            launcher = [RUN, mode, "-m", "o0:segment=1K", "--"]
            kept = self.call(*launcher, *COMPRESS, data=TEXT)
            lost = self.call(*launcher, *FORGETFUL, *COMPRESS, data=TEXT)
            self.assertEqual(is_ctxz(lost.stdout[2:]), mode == "write")
            self.assertEqual(lost.stdout, kept.stdout)
            self.assertEqual(rows(lost.stderr, "ctxz"), rows(kept.stderr, "ctxz"))

    def test_the_inner_of_two_runs_decides(self):
        for outer, inner in ("write", "read"), ("write", "measure"), ("measure", "write"):
            done = self.under(outer, RUN, inner, "--", *FORGETFUL, *COMPRESS, data=TEXT)
            self.assertEqual(is_ctxz(done.stdout[2:]), inner == "write")

    def test_the_program_finds_its_process_as_it_would_without(self):
        show = python(
            """if True:
            import signal
            print(sorted(os.listdir("/proc/self/fd")), signal.pthread_sigmask(signal.SIG_BLOCK, []))
            print([signal.getsignal(n) for n in range(1, 32)], os.getpgrp())
            os.wait()"""
        )
        launcher = ["env", "--ignore-signal=CHLD,HUP", "--block-signal=USR1"]
        plain = self.call(*launcher, *show, status=1).stdout
        for mode in "measure", "write", "read":
            self.assertEqual(self.call(*launcher, RUN, mode, *show, status=1).stdout, plain)
        for mode in "write", "read":
            program = self.start(
                RUN, mode, *python("zlib.compress(b''); print(os.getpid())"), stdout=subprocess.PIPE
            )
            self.assertEqual(int(program.stdout.read()), program.pid)

    def test_write_says_when_it_saw_no_stream(self):
        told = self.under("write", "gzip", data=TEXT).stderr
        for cause in b"statically", b"RTLD_DEEPBIND", b"gzip":
            self.assertIn(cause, told)
        self.assertEqual(self.under("write", *COMPRESS, data=TEXT).stderr, b"")
        self.assertEqual(self.under("write", *DECOMPRESS, data=zlib.compress(TEXT)).stderr, b"")
        self.assertNotIn(b"0 streams", self.under("write", "./absent", status=127).stderr)

    def test_from_a_directory_with_a_space(self):
        home = self.dir / "two words"
        home.mkdir()
        run = shutil.copy(RUN, home)
        self.assertIn(b"cannot find", self.call(run, "write", "true", status=OWN_FAILURE).stderr)
        shutil.copy(LIBRARY.resolve(), home)
        self.assertTrue(
            is_ctxz(self.call(run, "write", *FORGETFUL, *COMPRESS, data=TEXT).stdout[2:])
        )
        done = self.call(run, "measure", *FORGETFUL, *COMPRESS, data=TEXT)
        self.assertEqual(rows(done.stderr, "zlib"), [(1, len(TEXT), len(done.stdout))])

        # The search path is lost too, and another copy of the library is found.
        elsewhere = [*FORGETFUL, f"LD_LIBRARY_PATH={LIBRARY.parent}:{os.getenv('LD_LIBRARY_PATH', '')}"]
        done = self.call(run, "measure", *elsewhere, *COMPRESS, data=TEXT)
        self.assertEqual(done.stdout, zlib.compress(TEXT))

    def test_a_spec_chooses_the_model_and_readers_need_none(self):
        packed = self.call(RUN, "write", "-m", "o0", "--", *COMPRESS, data=TEXT).stdout
        self.assertGreater(len(packed), 2 * len(self.under("write", *COMPRESS, data=TEXT).stdout))
        self.assertEqual(self.under("read", *DECOMPRESS, data=packed).stdout, TEXT)

    def test_limits_alone_leave_the_level_to_the_program(self):
        fastest = python("sys.stdout.buffer.write(zlib.compress(sys.stdin.buffer.read(), 1))")
        limited = self.call(RUN, "write", "-m", "max-mem=9M,max-output=1M", *fastest, data=TEXT)
        self.assertEqual(limited.stdout, self.under("write", *fastest, data=TEXT).stdout)

    def test_a_spec_that_readers_must_be_told_of(self):
        done = self.call(RUN, "write", "-m", "mem=200M", *COMPRESS, data=TEXT)
        limit = re.search(r"without -m (\S+)", done.stderr.decode())[1]
        self.under("read", *DECOMPRESS, data=done.stdout, status=1)
        self.assertEqual(self.call(RUN, "read", "-m", limit, *DECOMPRESS, data=done.stdout).stdout, TEXT)


class Measuring(Case):
    def test_the_report_is_what_each_mode_writes(self):
        done = self.under("measure", *COMPRESS, data=TEXT)
        written = self.under("write", *COMPRESS, data=TEXT).stdout
        self.assertEqual(done.stdout, zlib.compress(TEXT))
        self.assertEqual(rows(done.stderr, "zlib"), [(1, len(TEXT), len(done.stdout))])
        self.assertEqual(rows(done.stderr, "ctxz"), [(1, len(TEXT), len(written))])
        for side, packed in ("zlib", done.stdout), ("ctxz", written):
            decoding = rf"decoding, {side} +{len(packed)} +{len(TEXT)} +[\d.]+ +[1-9]\d*\n"
            self.assertRegex(done.stderr.decode(), decoding)

    def test_one_run_compares_several_specs(self):
        specs = ["default", "level=1", "favor=decode", "o0:max-output=9"]
        launcher = [RUN, "measure", *(f"-m{spec}" for spec in specs)]
        sizes = [len(self.call(RUN, "write", "-m", s, *COMPRESS, data=TEXT).stdout) for s in specs]
        self.assertEqual(sizes[0], len(self.under("write", *COMPRESS, data=TEXT).stdout))
        for between in [], FORGETFUL, ["env", "CTXZ_OPTIONS=level=2"]:
            done = self.call(*launcher, "--json", *between, *COMPRESS, data=TEXT)
            self.assertEqual(done.stdout, zlib.compress(TEXT))
            report = json.loads(done.stderr)
            self.assertEqual((report["streams"], report["running"]), (1, False))
            self.assertEqual(report["zlib"]["encode"]["bytes_out"], len(done.stdout))
            self.assertEqual([row["spec"] for row in report["ctxz"]], specs)
            self.assertEqual([row["encode"]["bytes_out"] for row in report["ctxz"]], sizes)
            self.assertEqual([len(row["warnings"]) for row in report["ctxz"]], [0, 0, 0, 1])
            for row in report["ctxz"][:3]:
                self.assertEqual(row["decode"]["bytes_out"], len(TEXT))

        told = self.call(*launcher, *COMPRESS, data=TEXT).stderr.decode()
        for spec, size in zip(specs, sizes):
            self.assertRegex(told, rf"\nctxz +1 +{len(TEXT)} +{size} .*  {spec}\n")
        self.assertIn("level=1: ctxz would write", told)
        self.assertIn("o0:max-output=9: warning", told)

    def test_write_takes_the_last_spec(self):
        done = self.call(RUN, "write", "-mlevel=2", "-mo0", "printenv", "CTXZ_OPTIONS")
        self.assertEqual(done.stdout, b"o0\n")

    def test_json_holds_any_name_and_needs_no_launcher(self):
        name = b'./"a\\\n\xc3\xa9\xff\xed\xa0\x80'
        os.symlink(shutil.which("true"), os.path.join(bytes(self.dir), name))
        report = json.loads(self.call(RUN, "measure", "--json", os.fsdecode(name)).stderr)
        self.assertEqual((report["program"], report["streams"]), (name.decode(errors="replace"), 0))

        settings = {"CTXZ_MODE": "measure", "CTXZ_OPTIONS": ";o0", "CTXZ_REPORT_FORMAT": "json"}
        report = json.loads(self.call(*COMPRESS, data=TEXT, LD_PRELOAD=LIBRARY, **settings).stderr)
        self.assertEqual([row["spec"] for row in report["ctxz"]], ["default", "o0"])

    def test_time_spent_waiting_is_not_counted(self):
        """The program is stopped again and again while it compresses, for most of its life."""
        program = python(
            """if True:
            import signal, time
            parent = os.getpid()
            if os.fork() == 0:
                while os.getppid() == parent:
                    os.kill(parent, signal.SIGSTOP), time.sleep(0.02)
                    os.kill(parent, signal.SIGCONT), time.sleep(0.002)
                os._exit(0)
            zlib.compress(sys.stdin.buffer.read() * 20)
            print(time.process_time_ns())"""
        )
        done = self.call(RUN, "measure", "--json", *program, data=TEXT)
        report = json.loads(done.stderr.splitlines()[-1])
        sides = [report["zlib"], *report["ctxz"]]
        times = [side[work]["cpu_ns"] for side in sides for work in ("encode", "decode")]
        self.assertGreater(min(times), 0)
        self.assertLess(sum(times), int(done.stdout))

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
        told = self.under("measure", "gzip", data=TEXT).stderr
        for cause in b"compressed nothing", b"statically", b"RTLD_DEEPBIND", b"external":
            self.assertIn(cause, told)


class Releases(Case):
    def test_streams_of_release_1_0_are_read(self):
        for name, (_, window_bits, _, _, primed) in release.KINDS.items():
            packed = (HERE / "release-1.0" / name).read_bytes()
            reader = f"zlib.decompressobj({window_bits}, {release.DICTIONARY if primed else b''})"
            program = python(
                f"sys.stdout.buffer.write({reader}.decompress(sys.stdin.buffer.read()))"
            )
            self.call(*program, data=packed, status=1)
            self.assertEqual(self.under("read", *program, data=packed).stdout, release.TEXT)

    def test_a_pinned_writer_writes_what_release_1_0_did(self):
        self.call(RUN, "write", "-m", "compat=1.0", sys.executable, "-B", HERE / "release.py", ".")
        for name in release.KINDS:
            released = (HERE / "release-1.0" / name).read_bytes()
            self.assertEqual((self.dir / name).read_bytes(), released, name)


class Preloading(Case):
    def test_write_is_the_default(self):
        self.assertTrue(is_ctxz(self.call(*COMPRESS, data=TEXT, LD_PRELOAD=LIBRARY).stdout[2:]))

    def test_a_program_may_choose_its_mode_before_it_first_compresses(self):
        program = python(
            """if True:
            zlib.decompressobj().decompress(b"x")
            os.environ["CTXZ_MODE"] = "read"
            sys.stdout.buffer.write(zlib.compress(sys.stdin.buffer.read()))"""
        )
        done = self.call(*program, data=TEXT, LD_PRELOAD=LIBRARY)
        self.assertEqual(done.stdout, zlib.compress(TEXT))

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
        program = python(
            """if True:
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
            sys.stdout.buffer.write(through("inflate", through("deflate", b"abc", 6)))"""
        )
        for mode in "measure", "write":
            self.assertEqual(self.under(mode, *program).stdout, b"abc")

    def exports(self, path):
        lines = self.call("nm", "-D", "--defined-only", path).stdout.decode().splitlines()
        return {line.split()[2].split("@")[0] for line in lines if line.split()[1] != "A"}

    def lacking(self, zlib_path):
        """Any name that is not known to be stateless may take a stream."""
        names = self.exports(zlib_path) - self.exports(LIBRARY)
        return {name for name in names if not STATELESS.fullmatch(name)}

    def test_the_layer_has_each_stream_function_of_the_systems_zlib(self):
        system = re.search(r"libz\.so\.1 => (\S+)", self.call("ldd", LIBRARY).stdout.decode())[1]
        self.assertEqual(self.lacking(system), set())
        for name in self.exports(LIBRARY):
            self.assertRegex(name, "^(ctxz_zlib_|(de|in)flate|(un)?compress|gz)")

    def test_a_function_that_zlib_adds_would_be_noticed(self):
        added = """deflateUsed deflateBound_z compressBound_z compress_z compress2_z uncompress_z
                   uncompress2_z inflateNovel zStreamNovel""".split()
        (self.dir / "newer.c").write_text("".join(f"void {name}(void) {{}}\n" for name in added))
        newer = self.compile("newer.c", "-shared", "-fPIC")
        self.assertEqual(self.lacking(newer), {"inflateNovel", "zStreamNovel"})
