"""Builds the extension with the whole library inside it, from the amalgamation.

An sdist carries that in library/. In a checkout it is generated, under the project's build/.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.sdist import sdist

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
IN_SDIST = (HERE / "library").is_dir()
WORK = ROOT / "build" / "python" / "setuptools"
LIBRARY = Path("library") if IN_SDIST else WORK / "library"
HEADER = LIBRARY / "ctxz.h" if IN_SDIST else ROOT / "include" / "ctxz.h"


def amalgamate(folder: Path) -> None:
    if IN_SDIST:
        if folder != LIBRARY:
            shutil.copytree(LIBRARY, folder, dirs_exist_ok=True)
    else:
        generator = ROOT / "src" / "amalgamation" / "amalgamate.py"
        subprocess.run([sys.executable, "-B", generator, folder], check=True)


class BuildExtension(build_ext):
    def build_extension(self, extension: Extension) -> None:
        amalgamate(LIBRARY)
        # Added here, so that an sdist does not list a file from outside its folder.
        extension.sources = sorted({*extension.sources, str(LIBRARY / "ctxz.c")})
        extension.include_dirs = [str(LIBRARY)]
        if self.compiler.compiler_type != "msvc":
            # Hidden names cannot be confused with those of a libctxz in the same process.
            extension.extra_compile_args = ["-std=c11", "-fvisibility=hidden", "-g0"]
        super().build_extension(extension)


class SourceDistribution(sdist):
    def make_release_tree(self, base_dir: str, files: list[str]) -> None:
        inside = [name for name in files if not os.path.isabs(name) and not name.startswith("..")]
        super().make_release_tree(base_dir, inside)
        amalgamate(Path(base_dir, "library"))


def version() -> str:
    found = re.search(r'#define CTXZ_VERSION "(.*)"', HEADER.read_text(encoding="utf-8"))
    if found is None:
        sys.exit(f"{HEADER} gives no version")
    return found[1]


options = {"bdist_wheel": {"py_limited_api": "cp311"}}
if not IN_SDIST:
    WORK.mkdir(parents=True, exist_ok=True)
    options |= {"build": {"build_base": str(WORK)}, "egg_info": {"egg_base": str(WORK)}}

setup(
    version=version(),
    ext_modules=[
        Extension(
            "ctxz._ctxz",
            sorted(path.as_posix() for path in Path("extension").glob("*.c")),
            depends=["extension/binding.h", "extension/file.h"],
            py_limited_api=True,
        )
    ],
    cmdclass={"build_ext": BuildExtension, "sdist": SourceDistribution},
    options=options,
)
