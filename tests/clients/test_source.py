"""The layer from source: ctxz_zlib.h and libctxz-zlib.a, in programs that are fully static.

TARGET_BUILD, TARGET_CC and TARGET_RUNNER say where the programs are for. BUILD has the shared layer
of this machine, with whose bytes theirs are compared.
"""

import gzip
import json
import os
import shlex
import shutil
import subprocess
import unittest
import zlib
from pathlib import Path

from common import HERE, LIBRARY, RUN, Case, is_ctxz, messages, rows

ROOT = HERE.parents[1]
EXAMPLES = Path("/usr/share/doc/zlib1g-dev/examples")
TARGET = Path(os.environ["TARGET_BUILD"])
CC = [*shlex.split(os.environ["TARGET_CC"]), f"-I{ROOT / 'include'}"]
RUNNER = shlex.split(os.getenv("TARGET_RUNNER", ""))
ARCHIVES = [TARGET / "libctxz-zlib.a", TARGET / "libctxz.a"]
CLIENT = HERE / "source_client.c"
TEXT = messages(900)
WRITE, READ, MEASURE = range(3)


def setUpModule():
    """Wine takes seconds to start and to stop, so an idle shell keeps it running."""
    if RUNNER:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        shell = unittest.enterModuleContext(subprocess.Popen([*RUNNER, "cmd"], **pipes))
        shell.stdout.read(1)
        unittest.addModuleCleanup(shell.terminate)


class SourceCase(Case):
    def build(self, source, *flags, compiler=CC, libraries=("-lz",)):
        """Returns the command that runs it."""
        program = self.dir / f"{source.stem}.exe"
        self.call(*compiler, *flags, "-o", program, source, "-xnone", *ARCHIVES, *libraries)
        return [*RUNNER, program]

    def example(self, name):
        return self.build(EXAMPLES / f"{name}.c", "-w", "-static", "-include", "ctxz_zlib.h")

    def shared(self, *options, name="zpipe"):
        """What the same example writes under the shared layer."""
        program = self.compile(EXAMPLES / f"{name}.c", "-lz")
        return self.call(RUN, "write", *options, "--", program, data=TEXT).stdout


class Static(SourceCase):
    def test_example(self):
        told = self.call(*self.example("example")).stdout
        self.assertIn(b"after inflateSync(): hello, hello!", told)
        self.assertIn(b"inflate with dictionary: hello, hello!", told)
        self.assertTrue(is_ctxz((self.dir / "foo.gz").read_bytes()[10:]))

    def test_minigzip(self):
        minigzip = self.example("minigzip")
        (self.dir / "log").write_bytes(TEXT)
        self.call(*minigzip, "log")
        packed = (self.dir / "log.gz").read_bytes()
        self.assertTrue(is_ctxz(packed[10:]))
        self.assertEqual(packed, self.shared(name="minigzip"))
        both = packed + gzip.compress(b"and deflate")
        self.assertEqual(self.call(*minigzip, "-d", data=both).stdout, TEXT + b"and deflate")
        self.call(*minigzip, "-d", data=packed[:-5] + b"wrong", status=None)
        stock = self.call(*minigzip, data=TEXT, CTXZ_MODE="read").stdout
        self.assertEqual(gzip.decompress(stock), TEXT)

    def test_zpipe_in_each_mode(self):
        zpipe = self.example("zpipe")
        packed = self.call(*zpipe, data=TEXT).stdout
        self.assertEqual(packed, self.shared())
        for spec in "o0", "level=9", "favor=decode":
            done = self.call(*zpipe, data=TEXT, CTXZ_OPTIONS=spec)
            self.assertEqual(done.stdout, self.shared("-m", spec))
            self.assertEqual(self.call(*zpipe, "-d", data=done.stdout).stdout, TEXT)
        done = self.call(*zpipe, data=TEXT, CTXZ_MODE="measure", CTXZ_REPORT_FORMAT="json")
        self.assertEqual(done.stdout, zlib.compress(TEXT))
        report = json.loads(done.stderr)
        self.assertEqual(report["program"], "zpipe.exe")
        self.assertEqual(report["ctxz"][0]["encode"]["bytes_out"], len(packed))

    def test_a_function_sets_what_the_environment_does_not(self):
        client = self.build(CLIENT, "-static", "-Wall", "-Wextra", "-Werror")
        usual, order_0, stock = self.shared(), self.shared("-mo0"), zlib.compress(TEXT)
        for words, variables, expected in [
            ([], {}, usual),
            ([READ], {}, stock),
            ([WRITE, "o0"], {}, order_0),
            ([WRITE, "o0"], {"CTXZ_MODE": "read"}, stock),
            ([READ, "o0"], {"CTXZ_MODE": "write"}, order_0),
            ([WRITE, "o0"], {"CTXZ_OPTIONS": "default"}, usual),
        ]:
            self.assertEqual(self.call(*client, *words, data=TEXT, **variables).stdout, expected)
        told = self.call(*client, MEASURE, "default;o0", data=TEXT).stderr
        self.assertIn(b"o0: ctxz would write", told)
        self.assertIn(b"'nonesuch'", self.call(*client, WRITE, "nonesuch", status=2).stderr)
        self.assertIn(b"mode must be", self.call(*client, 3, status=2).stderr)

    def test_names_cannot_clash_with_a_programs(self):
        listed = self.call("nm", "-g", "--defined-only", ARCHIVES[0]).stdout.decode()
        names = {words[2] for line in listed.splitlines() if len(words := line.split()) == 3}
        self.assertIn("ctxz_zlib_deflate", names)
        self.assertEqual({n for n in names if not n.startswith(("ctxz_", ".", "__"))}, set())
        self.assertNotRegex(self.call("nm", "-u", ARCHIVES[0]).stdout.decode(), r"\bdl(sym|open)")


class Windows(SourceCase):
    def test_zlib_may_be_a_dll(self):
        client = self.build(CLIENT, "-Wall", "-Werror", "-DZLIB_DLL")
        library = self.call(*CC, "-print-file-name=zlib1.dll").stdout.decode().strip()
        shutil.copy(library, self.dir)
        self.assertEqual(self.call(*client, data=TEXT).stdout, self.shared())


class Linux(SourceCase):
    def test_ctxz_run_reaches_a_static_program(self):
        run, zpipe = TARGET / "ctxz-run", self.example("zpipe")
        done = self.call(run, "measure", *zpipe, data=TEXT)
        self.assertEqual(rows(done.stderr, "ctxz"), [(1, len(TEXT), len(self.shared()))])
        self.assertEqual(self.call(run, "read", *zpipe, data=TEXT).stdout, zlib.compress(TEXT))
        self.assertEqual(self.call(run, "write", *zpipe, data=TEXT).stderr, b"")

    def test_preloading_with_or_without_a_layer_linked_in(self):
        run, packed = TARGET / "ctxz-run", self.shared()
        for flags in [], ["-include", "ctxz_zlib.h"]:
            zpipe = self.build(EXAMPLES / "zpipe.c", "-w", *flags)
            done = self.call(run, "measure", *zpipe, data=TEXT)
            self.assertEqual(done.stdout, zlib.compress(TEXT))
            self.assertEqual(rows(done.stderr, "ctxz"), [(1, len(TEXT), len(packed))])
            self.assertEqual(self.call(run, "write", *zpipe, data=TEXT).stdout, packed)
            self.assertEqual(self.call(run, "read", *zpipe, "-d", data=packed).stdout, TEXT)

    def test_the_command_reads_what_the_layer_wrote(self):
        ctxz = TARGET / "ctxz"
        for example in self.example("zpipe"), self.example("minigzip"):
            for text in TEXT, TEXT[:20], b"":
                packed = self.call(*example, data=text).stdout
                self.assertEqual(self.call(ctxz, "-d", data=packed).stdout, text)
        pieces = self.under("write", "pigz", "-p2", "-b32", data=TEXT).stdout
        for launcher in [], [TARGET / "ctxz-run", "write", "-mmax-output=9"]:
            self.assertEqual(self.call(*launcher, ctxz, "-d", data=pieces).stdout, TEXT)

    def test_the_preload_alone_carries_the_mode(self):
        (self.dir / "forget.c").write_text(
            "#include <stdlib.h>\n#include <unistd.h>\n"
            'int main(int c, char **v) { unsetenv("CTXZ_MODE"); return execv(v[1], v + 1); }\n'
        )
        forget, zpipe = self.build(self.dir / "forget.c"), self.build(EXAMPLES / "zpipe.c", "-w")
        done = self.call(TARGET / "ctxz-run", "read", *forget, *zpipe, data=TEXT)
        self.assertEqual(done.stdout, zlib.compress(TEXT))


class Projects(SourceCase):
    """These need SOURCES, with Debian's zlib and libpng, and NEWER_ZLIB, with zlib 1.3.2."""

    def test_the_header_suits_c_and_cpp(self):
        packed = self.shared()
        for compiler in [
            "gcc -std=c99 -Wredundant-decls -D_FILE_OFFSET_BITS=64",
            "clang -std=c17 -Wno-unused-macros -DZLIB_CONST -D_LARGEFILE64_SOURCE",
            "g++ -xc++ -std=c++98 -Wno-long-long -D_FILE_OFFSET_BITS=64",
            "clang++ -xc++ -std=c++20 -include zlib.h",
        ]:
            strict = ["-Wall", "-Wextra", "-pedantic", "-Werror"]
            client = self.build(CLIENT, *strict, compiler=[*compiler.split(), CC[-1]])
            self.assertEqual(self.call(*client, data=TEXT).stdout, packed)
            self.assertTrue(is_ctxz((self.dir / "file.gz").read_bytes()[10:]))

    def test_the_header_also_links_with_the_shared_layer(self):
        self.call(*CC, "-o", "client", CLIENT, LIBRARY, ARCHIVES[1], "-lz")
        done = self.call("./client", WRITE, "o0", data=TEXT, LD_LIBRARY_PATH=LIBRARY.parent)
        self.assertEqual(done.stdout, self.shared("-mo0"))

    def rebuilt(self, *flags, zlib_files):
        """The layer's objects for another zlib.h, as an archive, with zpipe on top."""
        sources = [*ROOT.glob("src/zlib/*.c"), *ROOT.glob("src/zlib/static/*.c")]
        self.call(*CC, "-std=c11", "-Wall", "-Werror", *flags, "-c", *sources)
        self.call("ar", "rcs", "layer.a", *self.dir.glob("*.o"))
        example = ["-w", "-include", "ctxz_zlib.h", EXAMPLES / "zpipe.c"]
        self.call(*CC, *flags, "-static", *example, "layer.a", ARCHIVES[1], *zlib_files)
        self.assertEqual(self.call("./a.out", data=TEXT).stdout, self.shared())
        stock = self.call("./a.out", data=TEXT, CTXZ_MODE="read").stdout
        self.assertEqual(zlib.decompress(stock), TEXT)

    def test_a_projects_own_zlib_with_a_prefix_and_no_gz_functions(self):
        own = Path(os.environ["SOURCES"], "zlib")
        files = [path for path in own.glob("*.c") if not path.name.startswith("gz")]
        self.call(*CC, "-DZ_PREFIX", "-w", "-r", "-o", "own.zlib", *files)
        self.rebuilt("-DZ_PREFIX", f"-I{own}", zlib_files=["own.zlib"])

    def test_zlib_1_3_2_binds_each_function_that_it_has(self):
        newer = Path(os.environ["NEWER_ZLIB"])
        self.rebuilt(f"-I{newer / 'include'}", zlib_files=[newer / "lib/libz.a"])

        def functions(*arguments):
            lines = self.call("nm", *arguments).stdout.decode().splitlines()
            return {line.split()[2].split("@")[0] for line in lines if " T " in line}

        names = functions("-D", newer / "lib/libz.so") & functions("-D", LIBRARY)
        (self.dir / "all.c").write_text(
            "#include <ctxz_zlib.h>\n" + "".join(f"void *use_{n} = {n};\n" for n in names)
        )
        self.call(*CC, "-D_LARGEFILE64_SOURCE", f"-I{newer / 'include'}", "-c", "all.c")
        used = self.call("nm", "-uj", "all.o").stdout.decode().split()
        self.assertIn("ctxz_zlib_compress2_z", used)
        self.assertEqual(set(used), {f"ctxz_zlib_{name}" for name in names})

    def test_libpng_by_its_own_makefile(self):
        shutil.copytree(Path(os.environ["SOURCES"], "libpng1.6"), self.dir, dirs_exist_ok=True)
        libraries = " ".join(map(str, ARCHIVES))
        self.call(
            *["make", "-f", "scripts/makefile.gcc", "pngtest", f"CC={shlex.join(CC)}"],
            *["CFLAGS=-DZLIB_CONST -include ctxz_zlib.h", "LDFLAGS=-static"],
            *[f"LIBS={libraries} -lz -lm", "ZLIBINC=."],
            MAKEFLAGS="",
        )

        def copy(source, target, **variables):
            told = self.call("./pngtest", "--relaxed", source, **variables).stdout
            self.assertIn(b"libpng passes test", told)
            return (self.dir / "pngout.png").rename(self.dir / target).read_bytes()

        written, stock = copy("pngtest.png", "ctxz.png"), copy("ctxz.png", "a", CTXZ_MODE="read")
        self.assertTrue(is_ctxz(written[written.index(b"IDAT") + 6 :]))
        self.assertFalse(is_ctxz(stock[stock.index(b"IDAT") + 6 :]))
        self.assertEqual(stock, copy("pngtest.png", "b", CTXZ_MODE="read"))
