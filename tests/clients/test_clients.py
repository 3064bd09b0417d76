"""Programs from Debian's packages, under the zlib layer. Each check shows that ctxz was in use."""

import gzip
import os
import random
import re
import shutil
import sys
import zipfile
import zlib
from pathlib import Path

from common import BUILD, HERE, RUN, Case, is_ctxz, messages, python

ZLIB_EXAMPLES = Path("/usr/share/doc/zlib1g-dev/examples")
PNG_EXAMPLES = Path("/usr/share/doc/libpng-dev/examples")
ZLIB_HEADER = 2
GZIP_HEADER = 10
TEXT = messages(4000)


class ZlibExamples(Case):
    def test_example_preloaded(self):
        done = self.under("write", self.compile(ZLIB_EXAMPLES / "example.c", "-lz"))
        self.assertIn(b"after inflateSync(): hello, hello!", done.stdout)
        self.assertIn(b"inflate with dictionary: hello, hello!", done.stdout)
        self.assertTrue(is_ctxz((self.dir / "foo.gz").read_bytes()[GZIP_HEADER:]))

    def test_example_linked(self):
        linking = [f"-L{BUILD}", f"-Wl,-rpath,{BUILD}", "-lctxz-zlib", "-lz"]
        self.call(self.compile(ZLIB_EXAMPLES / "example.c", *linking))
        self.assertTrue(is_ctxz((self.dir / "foo.gz").read_bytes()[GZIP_HEADER:]))

    def test_minigzip(self):
        minigzip = self.compile(ZLIB_EXAMPLES / "minigzip.c", "-lz")
        packed = self.under("write", minigzip, data=TEXT).stdout
        self.assertTrue(is_ctxz(packed[GZIP_HEADER:]))
        self.call(minigzip, "-d", data=packed, status=None)
        both = packed + gzip.compress(b"and deflate")
        self.assertEqual(self.under("write", minigzip, "-d", data=both).stdout, TEXT + b"and deflate")
        for level in "-1", "-9":
            stock = self.call(minigzip, level, data=TEXT).stdout
            for mode in "measure", "read":
                self.assertEqual(self.under(mode, minigzip, level, data=TEXT).stdout, stock)

    def test_zpipe(self):
        zpipe = self.compile(ZLIB_EXAMPLES / "zpipe.c", "-lz")
        packed = self.under("write", zpipe, data=TEXT).stdout
        self.assertTrue(is_ctxz(packed[ZLIB_HEADER:]))
        self.call(zpipe, "-d", data=packed, status=None)
        for mode in "write", "read", "measure":
            for stream in packed, zlib.compress(TEXT):
                self.assertEqual(self.under(mode, zpipe, "-d", data=stream).stdout, TEXT)
        self.under("write", zpipe, "-d", data=packed[:-1], status=None)

    def test_gzappend_never_corrupts(self):
        gzappend = self.compile(ZLIB_EXAMPLES / "gzappend.c", "-lz")
        path = self.dir / "log.gz"
        packed = self.under("write", "pigz", data=TEXT[:999]).stdout
        path.write_bytes(packed)
        self.under("write", gzappend, path, data=b"more", status=None)
        self.assertEqual(path.read_bytes(), packed)

        # Real deflate can be extended, whichever bit it ends on.
        with_ctxz = 0
        for size in range(1000, 1040):
            path.write_bytes(gzip.compress(TEXT[:size]))
            self.under("write", gzappend, path, data=TEXT[size:3000])
            self.assertEqual(self.under("read", "pigz", "-dc", path).stdout, TEXT[:3000])
            try:
                gzip.decompress(path.read_bytes())
            except zlib.error:
                with_ctxz += 1
        self.assertTrue(0 < with_ctxz < 40)

    def test_no_editor_of_deflates_bits_succeeds_on_flushed_streams(self):
        """Z_BLOCK shows them boundaries there, after which any byte may follow."""
        gzappend, gzjoin, gznorm = (
            self.compile(ZLIB_EXAMPLES / f"{name}.c", "-lz")
            for name in ("gzappend", "gzjoin", "gznorm")
        )
        path = self.dir / "log.gz"
        writer = python("""if True:
            packer = zlib.compressobj(wbits=31)
            for line in sys.stdin.buffer:
                sys.stdout.buffer.write(packer.compress(line) + packer.flush(int(sys.argv[1])))
            sys.stdout.buffer.write(packer.flush())""")
        flushes = zlib.Z_PARTIAL_FLUSH, zlib.Z_SYNC_FLUSH, zlib.Z_FULL_FLUSH
        for command in [["pigz", "-p2", "-b32"]] + [[*writer, flush] for flush in flushes]:
            packed = self.under("write", *command, data=TEXT[:110000]).stdout
            path.write_bytes(packed)
            self.under("write", gzappend, path, data=b"more", status=None)
            self.under("write", gzjoin, path, status=None)
            self.under("write", gzjoin, path, path, status=None)
            self.under("write", gznorm, data=packed, status=None)
            self.assertEqual(path.read_bytes(), packed)

        path.write_bytes(gzip.compress(TEXT[:999]))
        told = self.under("measure", gzappend, path, data=TEXT).stderr
        self.assertIn(b"warning", told)
        self.assertNotIn(b"would write", told)


class Python(Case):
    def test_own_suite(self):
        """No test is excused."""
        script = """if True:
            import sys, unittest, zlib
            sys.stdout.buffer.write(zlib.compress(b"probe" * 99))
            sys.stdout.flush()
            unittest.main(None, argv=["", "test.test_zlib", "test.test_gzip"])"""
        done = self.under("write", sys.executable, "-c", script)
        self.assertTrue(is_ctxz(done.stdout[ZLIB_HEADER:]))
        self.assertGreater(int(re.search(rb"Ran (\d+) tests", done.stderr)[1]), 120)

    def replay(self, window_bits, mem_level, path):
        """The share of payload bytes that ctxz saves."""
        command = [sys.executable, HERE / "replay.py", window_bits, mem_level, path]
        saved = 1 - int(self.under("write", *command).stdout) / int(self.call(*command).stdout)
        print(f"\n  {path.name}, window {window_bits}: {saved:.1%} fewer", end="", file=sys.stderr)
        return saved

    def test_websockets(self):
        path = self.dir / "generated"
        path.write_bytes(TEXT)
        self.assertGreater(self.replay(12, 5, path), 0.1)
        self.assertGreaterEqual(self.replay(15, 8, path), 0.35)

    def test_websockets_on_the_corpus(self):
        if not os.environ["CORPUS"]:
            self.skipTest("needs CORPUS=DIR")
        paths = sorted(Path(os.environ["CORPUS"], "messages").iterdir())
        self.assertTrue(paths)
        savings = [self.replay(15, 8, path) for path in paths]
        self.assertGreaterEqual(sum(savings) / len(savings), 0.35)


class Git(Case):
    def git(self, mode, *words, **keywords):
        launcher = [RUN, mode, "--"] if mode else []
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        isolation = {"GIT_CONFIG_GLOBAL": os.devnull, "GIT_CONFIG_NOSYSTEM": 1}
        return self.call(*launcher, "git", *identity, *words, **keywords, **isolation).stdout

    def commit(self, mode, version):
        (self.dir / "work/feed").write_bytes(TEXT[: 20000 + 3000 * version])
        (self.dir / f"work/noise{version}").write_bytes(random.Random(version).randbytes(20000))
        (self.dir / "work/empty").write_bytes(b"")
        self.git(mode, "-C", "work", "add", ".")
        self.git(mode, "-C", "work", "commit", "-m", f"Version {version}")

    def loose_kinds(self):
        paths = self.dir.glob("work/.git/objects/??/*")
        return {is_ctxz(path.read_bytes()[ZLIB_HEADER:]) for path in paths}

    def test_there_and_back(self):
        self.git(None, "init", "work")
        self.commit(None, 0)
        self.git(None, "-C", "work", "gc")
        self.commit(None, 1)
        for version in range(2, 6):
            self.commit("write", version)
        self.assertEqual(self.loose_kinds(), {False, True})
        self.git("write", "-C", "work", "fsck", "--full", "--strict")

        self.git("write", "-C", "work", "gc")
        self.git("write", "-C", "work", "fsck", "--full", "--strict")
        self.git(None, "-C", "work", "fsck", "--full", status=None)
        self.git("write", "clone", "--no-local", "work", "clone")
        self.git("write", "-C", "clone", "fsck", "--full", "--strict")
        self.assertEqual((self.dir / "clone/feed").read_bytes(), TEXT[:35000])

        # Loose objects, one of them only staged and one unreachable, must come back too.
        self.commit("write", 6)
        for content in b"abandoned", b"staged":
            (self.dir / "work/draft").write_bytes(content)
            self.git("write", "-C", "work", "add", "draft")
        history = self.git("write", "-C", "work", "log", "--patch")
        self.git("read", "-C", "work", "repack", "-a", "-d", "-F", "--keep-unreachable")
        self.git(None, "-C", "work", "fsck", "--full", "--strict")
        self.assertEqual(self.git(None, "-C", "work", "log", "--patch"), history)
        self.assertEqual(self.git(None, "-C", "work", "show", ":draft"), b"staged")


class Pigz(Case):
    def test_pieces_from_two_threads_decode_as_one_stream(self):
        data = TEXT + random.Random(1).randbytes(70000)
        for options in ["-p2"], ["-p2", "-b32", "-1"], ["-p2", "-i"], ["-p2", "-R"], ["-p1", "-i"]:
            with self.subTest(options):
                packed = self.under("write", "pigz", *options, data=data).stdout
                self.assertTrue(is_ctxz(packed[GZIP_HEADER:]))
                self.call("pigz", "-t", data=packed, status=None)
                self.assertEqual(self.under("write", "pigz", "-d", data=packed).stdout, data)

    def test_the_way_back(self):
        packed = self.under("write", "pigz", "-p2", data=TEXT).stdout
        self.assertRaises(zlib.error, gzip.decompress, packed)
        back = self.under("read", "sh", "-c", "pigz -d | pigz -np2", data=packed).stdout
        self.assertEqual(back, self.call("pigz", "-np2", data=TEXT).stdout)
        measured = self.under("measure", "pigz", "-np2", data=TEXT)
        self.assertEqual(measured.stdout, back)
        self.assertIn(b"fewer bytes", measured.stderr)


class Rsync(Case):
    def update(self, mode, choice, *route, **keywords):
        """Brings an old copy up to date, so that some blocks match and others are sent."""
        (self.dir / "new").write_bytes(TEXT)
        (self.dir / "old").write_bytes(TEXT[:90000] + TEXT[120000:300000])
        options = ["-I", "--no-whole-file", "-z", f"--compress-choice={choice}"]
        return self.under(mode, "rsync", *options, *(route or ["new", "old"]), **keywords).stderr

    def test_measure_promises_only_what_write_delivers(self):
        self.update("write", "zlibx")
        self.assertEqual((self.dir / "old").read_bytes(), TEXT)
        self.update("write", "zlib", status=None)

        # In place of a remote shell: it drops the host's name, and the layer.
        (self.dir / "shell").write_text('shift; exec env -u LD_PRELOAD "$@"')
        push = ["-e", "sh shell", "new", "peer:old"]
        for route in [], push:
            self.assertIn(b"fewer bytes", self.update("measure", "zlibx", *route))
        for route in [], push, ["-e", "sh shell", "peer:new", "old"]:
            told = self.update("measure", "zlib", *route)
            self.assertIn(b"warning", told)
            self.assertNotIn(b"would write", told)
            self.assertEqual((self.dir / "old").read_bytes(), TEXT)


class Php(Case):
    def test_buffers_sized_for_deflate_suffice(self):
        script = """
            mt_srand(1);
            foreach (array_merge(range(0, 40), [130, 600, 5000, 17000]) as $size) {
                for ($noise = ""; strlen($noise) < $size;) $noise .= chr(mt_rand(0, 255));
                foreach ([-1, 1, 9] as $level)
                    if (gzdecode(gzencode($noise, $level)) !== $noise
                            || gzuncompress(gzcompress($noise, $level)) !== $noise
                            || gzinflate(gzdeflate($noise, $level)) !== $noise)
                        exit(1);
            }
            if (gzdecode(gzencode("OK")) !== "OK") exit(2);
            echo gzencode(stream_get_contents(STDIN));"""
        packed = self.under("write", "php", "-r", script, data=TEXT).stdout
        self.assertTrue(is_ctxz(packed[GZIP_HEADER:]))
        self.assertEqual(self.under("read", "pigz", "-d", data=packed).stdout, TEXT)

    def test_zip_is_out_of_reach_and_said_to_be(self):
        script = """
            $zip = new ZipArchive();
            $zip->open("feed.zip", ZipArchive::CREATE | ZipArchive::OVERWRITE);
            $zip->addFromString("feed", stream_get_contents(STDIN));
            $zip->close();"""
        for mode in "measure", "write":
            self.assertIn(b"RTLD_DEEPBIND", self.under(mode, "php", "-r", script, data=TEXT).stderr)
            with zipfile.ZipFile(self.dir / "feed.zip") as archive:
                self.assertEqual(archive.read("feed"), TEXT)


class Libpng(Case):
    def test_write_and_read(self):
        pngtest = self.compile(PNG_EXAMPLES / "pngtest.c", "-lpng", "-lz")
        shutil.copy(PNG_EXAMPLES / "pngtest.png", self.dir / "original.png")

        def copy(mode, source, target):
            done = self.under(mode, pngtest, "--relaxed", source)
            self.assertIn(b"libpng passes test", done.stdout + done.stderr)
            return (self.dir / "pngout.png").rename(self.dir / target).read_bytes()

        written = copy("write", "original.png", "ctxz.png")
        self.assertTrue(is_ctxz(written[written.index(b"IDAT") + 4 + ZLIB_HEADER :]))
        self.call(pngtest, "--relaxed", "ctxz.png", status=None)
        self.call(pngtest, "--relaxed", "original.png")
        stock = (self.dir / "pngout.png").read_bytes()
        self.assertEqual(copy("read", "ctxz.png", "back.png"), stock)


class Perl(Case):
    def test_round_trip_and_refused_merge(self):
        (self.dir / "text").write_bytes(TEXT)
        perl = ["perl", "-MIO::Compress::Gzip=gzip", "-MIO::Uncompress::Gunzip=gunzip", "-e"]
        self.under("write", *perl, "gzip('text', 'text.gz', Minimal => 1) or die")
        packed = (self.dir / "text.gz").read_bytes()
        self.assertTrue(is_ctxz(packed[GZIP_HEADER:]))
        self.assertEqual(self.under("write", *perl, "gunzip('text.gz', '-') or die").stdout, TEXT)
        self.under("write", *perl, "gzip('text', 'text.gz', Merge => 1) or die", status=None)
        self.assertEqual((self.dir / "text.gz").read_bytes(), packed)
