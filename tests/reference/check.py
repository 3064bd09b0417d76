"""Runs the reference decoder on the golden streams and on fresh ones. BUILD names the build."""

from __future__ import annotations

import argparse
import sys
import time
from fnmatch import fnmatch

import fresh
import golden
from decoder.coders import DataError
from harness import Mismatch


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("patterns", nargs="*", default=["*"], help="the cases to run")
    parser.add_argument("--verbose", action="store_true", help="show each case and its time")
    options = parser.parse_args()

    passed = failed = 0
    for name, check in [*fresh.cases(), *golden.cases()]:
        if not any(fnmatch(name, pattern) for pattern in options.patterns):
            continue
        start = time.process_time()
        try:
            check()
        except (DataError, Mismatch) as error:
            print(f"{name}: FAILED: {error}", flush=True)
            failed += 1
        else:
            passed += 1
            if options.verbose:
                print(f"{name}: {time.process_time() - start:.1f} s", flush=True)
    print(f"reference decoder: {passed} cases passed, {failed} failed")
    return 0 if passed and not failed else 1


if __name__ == "__main__":
    sys.exit(main())
