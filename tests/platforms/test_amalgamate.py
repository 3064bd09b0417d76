"""The generator, on small libraries whose files share names."""

import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

GENERATOR = Path(__file__).resolve().parents[2] / "src" / "amalgamation"


def header(name, text):
    return f"#ifndef CTXZ_{name}_H\n#define CTXZ_{name}_H\n{text}\n#endif\n"


MODEL_HEADER = header(
    "MODEL",
    """
#include <stddef.h>
#if defined(CTXZ_AVX2)
#define VARIANT(name) name##_avx2
#define WIDTH 32
#elif defined(CTXZ_V128)
#define VARIANT(name) name##_v128
#define WIDTH 16
#else
#define VARIANT(name) name
#define WIDTH 1
#endif
#define MODEL(name) VARIANT(ctxz_model_##name)
#define CONSTANT(name, value) static const int name = value
#define MEMBER(object, name) (object).name
#define PLACE(type, name) offsetof(type, name)
typedef struct model { int (*run)(void); int size; } model;
typedef struct block { char bytes[WIDTH]; } block;
""",
)

MODEL = """
#include "model/model.h"
#define STEP NUMBER
#define TIMES(bits) times##bits
enum { FIRST = STEP };
typedef struct NAME { char pad[STEP], size; } NAME;
CONSTANT(size, FIRST);
static int times8(int x) { return 8 * x; }
static int run(void)
{
    const NAME state = {.size = size};
    return TIMES(8)(MEMBER(state, size)) + (int)(PLACE(NAME, size) + sizeof(block));
}
const model MODEL(NAME) = {.run = run, .size = STEP};
"""

MAIN = """
#include "model/model.h"
#include <stdio.h>
extern const model ctxz_model_mix, ctxz_model_mix_v128, ctxz_model_rolz, ctxz_model_rolz_v128;
int ctxz_main(void)
{
    const int STEP = 0;
    printf("%d %d ", ctxz_model_mix.run() + STEP, ctxz_model_rolz.run());
    printf("%d %d", ctxz_model_mix_v128.run(), ctxz_model_rolz_v128.run());
}
"""


class AmalgamateTest(unittest.TestCase):
    def generate(self, files):
        self.root = Path(tempfile.mkdtemp())
        self.addCleanup(shutil.rmtree, self.root)
        shutil.copytree(GENERATOR, self.root / "src" / "amalgamation")
        for name, text in {"../include/ctxz.h": "", **files}.items():
            path = (self.root / "src" / name).resolve()
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
        command = [sys.executable, "-B", "src/amalgamation/amalgamate.py", "out"]
        return subprocess.run(command, cwd=self.root, capture_output=True, text=True)

    def assert_refused(self, files, cause):
        result = self.generate(files)
        self.assertNotEqual(result.returncode, 0)
        self.assertIn(cause, result.stderr)
        self.assertFalse((self.root / "out").exists())

    def test_files_and_variants_keep_their_own_names(self):
        files = {"model/model.h": MODEL_HEADER, "stream/main.c": MAIN}
        for name, number in (("mix", "3"), ("rolz", "5")):
            files[f"model/{name}/{name}.c"] = MODEL.replace("NAME", name).replace("NUMBER", number)
        self.assertEqual(self.generate(files).stderr, "")
        command = ["cc", "-Wall", "-Werror", "-Dctxz_main=main", "out/ctxz.c"]
        subprocess.run(command, cwd=self.root, check=True)
        self.assertEqual(subprocess.check_output([self.root / "a.out"]), b"28 46 43 61")

    def test_a_header_needs_a_guard(self):
        files = {"stream/a.c": '#include "a.h"\n', "stream/a.h": "typedef int a;\n"}
        self.assert_refused(files, "src/stream/a.h: it has no include guard")

    def test_a_shared_header_cannot_take_a_parameter(self):
        files = {f"stream/{n}.c": f'#define SIZE {n}\n#include "a.h"\n' for n in (1, 2)}
        files["stream/a.h"] = header("A", "typedef int a[SIZE];")
        self.assert_refused(files, "src/stream/a.h: it depends on SIZE")

    def test_each_branch_must_balance(self):
        text = "#ifdef A\nint ctxz_a(int a) {\n#else\nint ctxz_a(void) {\n#endif\n}\n"
        self.assert_refused({"stream/a.c": text}, "do not balance")


if __name__ == "__main__":
    unittest.main()
