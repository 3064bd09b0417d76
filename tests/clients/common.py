"""What the checks of ctxz-run and of outside programs share."""

import os
import random
import re
import shutil
import subprocess
import sys
import tempfile
import time
import unittest
from pathlib import Path

BUILD = Path(os.environ["BUILD"])
RUN = BUILD / "ctxz-run"
LIBRARY = BUILD / "libctxz-zlib.so"
NOBODY = 65534
PATIENCE = 120
HERE = Path(__file__).resolve().parent
CLEAN_ENVIRONMENT = {k: v for k, v in os.environ.items() if not k.startswith(("CTXZ_", "GIT_"))}


def is_ctxz(body):
    """Whether this is a raw ctxz stream, which opens with deflate's reserved block type."""
    return body[0] in (0x06, 0x07, 0x0E, 0x0F, 0x87, 0x8F, 0x97, 0x9F)


def python(code):
    return [sys.executable, "-c", f"import os, sys, zlib\n{code}"]


def as_user(user):
    return ["setpriv", f"--reuid={user}", f"--regid={user}", "--clear-groups"]


def rows(report, side):
    """Streams, bytes in and bytes out, from each report."""
    found = re.findall(rf"^{side} +(\d+) +(\d+) +(\d+) +[\d.]+ +[1-9]\d*$", report.decode(), re.M)
    return [tuple(map(int, row)) for row in found]


def messages(count):
    """Lines like a market's feed, the same on every run."""
    draw = random.Random(1)
    price, lines = 41000.0, []
    for number in range(count):
        price += draw.randint(-40, 40) / 100
        side = draw.choice(["buy", "sell"])
        lines.append(
            f'{{"type":"trade","sequence":{7300000 + number},"side":"{side}",'
            f'"price":"{price:.2f}","size":"{draw.randint(1, 999) / 1000}"}}\n'
        )
    return "".join(lines).encode()


class Case(unittest.TestCase):
    """Each test has an empty directory, in which its commands run."""

    def setUp(self):
        directory = tempfile.TemporaryDirectory()
        self.addCleanup(directory.cleanup)
        self.dir = Path(directory.name)

    def call(self, *command, data=b"", status=0, **variables):
        """Runs a command, which must end with `status`; None stands for any failure."""
        done = subprocess.run(
            [str(word) for word in command],
            input=data,
            capture_output=True,
            cwd=self.dir,
            env=CLEAN_ENVIRONMENT | {name: str(value) for name, value in variables.items()},
            timeout=600,
            check=False,
        )
        told = f"{command}: {(done.stdout[-3000:] + done.stderr[-3000:]).decode(errors='replace')}"
        if status is None:
            self.assertNotEqual(done.returncode, 0, told)
        else:
            self.assertEqual(done.returncode, status, told)
        return done

    def under(self, mode, *command, **keywords):
        return self.call(RUN, mode, "--", *command, **keywords)

    def start(self, *command, **keywords):
        """Starts a command, which is stopped at the end of the test if it still runs."""
        words = [str(word) for word in command]
        process = subprocess.Popen(words, cwd=self.dir, env=CLEAN_ENVIRONMENT, **keywords)
        self.addCleanup(process.__exit__, None, None, None)
        self.addCleanup(process.terminate)
        return process

    def until(self, condition):
        """Waits for the condition to give a true value, and returns that."""
        deadline = time.monotonic() + PATIENCE
        while not (value := condition()):
            self.assertLess(time.monotonic(), deadline, "waited in vain")
            time.sleep(0.02)
        return value

    def public_launcher(self):
        """A copy of ctxz-run and its library that other users can read."""
        self.dir.chmod(0o755)
        shutil.copy(LIBRARY.resolve(), self.dir)
        return shutil.copy(RUN, self.dir)

    def compile(self, source, *libraries):
        program = self.dir / Path(source).stem
        self.call(*os.environ["CC"].split(), "-w", "-O", "-o", program, source, *libraries)
        return program
