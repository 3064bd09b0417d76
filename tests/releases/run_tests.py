"""run_tests.py DIRECTORY [NAME...]: runs the unit tests there, but for those with these names."""

import sys
import unittest
from collections.abc import Iterator


def each_test(suite: unittest.TestSuite) -> Iterator[unittest.TestCase]:
    for item in suite:
        if isinstance(item, unittest.TestSuite):
            yield from each_test(item)
        else:
            yield item


def main() -> None:
    left_out = set(sys.argv[2:])
    tests = list(each_test(unittest.defaultTestLoader.discover(sys.argv[1])))
    if unknown := left_out - {test.id() for test in tests}:
        sys.exit(f"run_tests.py: there is no test {', '.join(sorted(unknown))}")
    suite = unittest.TestSuite(test for test in tests if test.id() not in left_out)
    result = unittest.TextTestRunner().run(suite)
    sys.exit(0 if result.wasSuccessful() and result.testsRun > 0 else 1)


if __name__ == "__main__":
    main()
