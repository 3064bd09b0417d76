"""ctxzgrep and ctxzless, warnings about flags, several profiles, and control groups."""

import subprocess
from pathlib import Path

from support import CTXZ, ERROR, Case, K, M, flipped, read, text, write

BUILD = Path(CTXZ).parent
FIXTURES = BUILD / "file-fixtures"
NO_LIMIT = 2**64 - 1


def run(*command, data=b"", **options):
    done = subprocess.run(command, input=data, capture_output=True, **options)
    return done.returncode, done.stdout


class Scripts(Case):
    def setUp(self):
        super().setUp()
        for name, data in ("a", b"one\ntwo\n-x\n"), ("it's $(b)", b"three\nit's\n"), ("-c", b""):
            write(f"plain/{name}", data)
            write(f"packed/{name}", self.pack(data))
        for folder in "plain", "packed":
            write(f"{folder}/text", b"two, never compressed\n")

    def test_ctxzgrep_answers_as_grep_does(self):
        files = ["a", "it's $(b)", "text"]
        for args in (
            ["two", "a"],
            ["t", *files],
            ["-n", "-e", "two", "-e", "it's", *files],
            ["-hie", "TWO", *files],
            ["-l", "two", *files],
            ["-L", "two", *files],
            ["-cm1", "t", *files],
            ["-A", "1", "one", "a"],
            ["one", "a", "--after-context", "1", "-H"],
            ["--", "-x", "a", "-c"],
            ["--regexp=e$", *files],
            ["-q", "one", *files],
            ["absent", *files],
            ["one", "a", "missing"],
            ["one\nthree\n", *files],
            ["-H", "two"],
        ):
            with self.subTest(args):
                expected = run("grep", *args, cwd="plain", data=read("plain/a"))
                got = run(BUILD / "ctxzgrep", *args, cwd="packed", data=read("packed/a"))
                self.assertEqual(got, expected)

    def test_ctxzgrep_fails_on_damage_but_not_on_an_early_match(self):
        write("bad", flipped(read("packed/a"), -10))
        self.assertEqual(run(BUILD / "ctxzgrep", "one", "bad"), (2, b"one\n"))
        write("large", self.pack(text(2 * M), "-1"))
        self.assertEqual(run(BUILD / "ctxzgrep", "-l", "e", "large"), (0, b"large\n"))
        for args in [], ["-r", "x"], ["-e"]:
            self.assertEqual(run(BUILD / "ctxzgrep", *args), (2, b""))

    def test_ctxzless(self):
        for name in "a", "it's $(b)", "./-c", "text":
            self.assertEqual(
                run(BUILD / "ctxzless", name, cwd="packed"), (0, read(f"plain/{name}"))
            )
        self.assertEqual(run(BUILD / "ctxzless", data=read("packed/a")), (0, read("plain/a")))


class Traps(Case):
    def test_two_digits_keep_their_meaning_and_earn_a_note(self):
        data = text(4 * K)
        for args, meant in (["-22"], "-2"), (["-19c"], "-9"), (["-", "-k12"], "-2"):
            got = self.ctxz(*args, data=data, says=f"is taken for {meant};")
            self.assert_same(got, self.pack(data, meant))
        for args in ["-1", "-9"], ["-1", "-T12"], ["-q22"]:
            self.pack(data, *args)

    def test_a_level_in_a_spec_keeps_its_small_model_and_earns_a_note(self):
        small, large = text(4 * K), text(300 * K)
        says = r"\A.*only 256K of memory.* as -1,.*\n\Z"
        for spec, data in ("level=1", small), ("auto:level=1", large):
            got = self.ctxz("-m", spec, data=data, says=says)
            self.assert_same(got, self.pack(data, "-m", spec, "--mem=256K"))
        self.pack(small, "-m", "auto:level=1")
        self.unpack(self.pack(small), "-m", "level=1")


class Profiles(Case):
    def test_the_first_encodes_and_any_decodes(self):
        new, old = (f"--profile={FIXTURES}/{n}.profile" for n in (0, 1))
        self.assertEqual(self.pack(b"new", new, old), self.pack(b"new", new))
        for data, profiles in (b"old ", [old]), (b"new", [new, old]):
            self.ctxz("--append", "-o", "log", *profiles, data=data)
        self.assertEqual(self.ctxz("-dc", old, new, "log"), b"old new")
        self.ctxz("-t", old, "log", status=ERROR, says="wrong profile")

    def test_none_is_overwritten(self):
        write("second", read(FIXTURES / "1.profile"))
        args = f"--profile={FIXTURES}/0.profile", "--profile=second", "-fo", "second"
        self.ctxz(*args, status=ERROR, says="both the profile and the output")

    def test_listing_describes_one(self):
        write("a", read(FIXTURES / "0.profile"))
        self.assertRegex(self.ctxz("-l", "a").decode(), r"\Aa: \d+ bytes, id \w{8}, .*profile\n\Z")
        write("a", read("a")[:-1])
        self.ctxz("-l", "a", status=ERROR, says="profile")


class ControlGroups(Case):
    def limits(self, membership, files):
        if membership:
            write("proc/self/cgroup", membership.encode())
        for name, content in files.items():
            write(f"sys/fs/cgroup/{name}", f"{content}\n".encode())
        return tuple(map(int, run(BUILD / "tests/cli/limits", ".")[1].split()))

    def test_version_2_takes_the_least_up_to_the_root(self):
        files = {
            "system.slice/a.service/cpu.max": "150000 100000",
            "system.slice/a.service/memory.max": "max",
            "system.slice/b.service/memory.max": M,
            "system.slice/cpu.max": "max 100000",
            "system.slice/memory.max": 300 * M,
        }
        self.assertEqual(self.limits("0::/system.slice/a.service\n", files), (2, 300 * M))
        files = {"memory.high": 200 * M, "cpu.max": "1000 100000"}
        self.assertEqual(self.limits("0::/system.slice/a.service\n", files), (1, 200 * M))

    def test_version_1(self):
        files = {
            "cpu,cpuacct/job/cpu.cfs_quota_us": 300000,
            "cpu,cpuacct/job/cpu.cfs_period_us": 100000,
            "cpu,cpuacct/cpu.cfs_quota_us": -1,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
            "memory/memory.limit_in_bytes": 100 * M,
        }
        membership = "5:memory:/docker/unseen\n4:cpu,cpuacct:/job\n1:name=systemd:/\n0::/\n"
        self.assertEqual(self.limits(membership, files), (3, 100 * M))

    def test_none_or_only_the_root(self):
        self.assertEqual(self.limits("", {}), (NO_LIMIT, NO_LIMIT))
        self.assertEqual(self.limits("", {"memory.max": M}), (NO_LIMIT, M))
