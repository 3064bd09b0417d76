"""--train, and -b --profile."""

import os
import random
import re
import resource
import struct
import subprocess
import time

from support import CTXZ, ERROR, K, M, WARNING, Case, is_readable, noise, read, text, write

PIECES = "warning: a profile contains pieces of its samples"


def events(count, seed=0):
    rng = random.Random(seed)
    return [
        b'{"event":"%s","user":%d,"region":"%s","ok":true}'
        % (
            rng.choice([b"login", b"logout", b"purchase"]),
            rng.randrange(10000),
            rng.choice([b"eu-west", b"us-east"]),
        )
        for _ in range(count)
    ]


def trades(count, day):
    rng = random.Random(day)
    price, serial = rng.randrange(10**5, 10**6), rng.randrange(10**8)
    return [
        b'{"time":%d,"trade":%d,"price":%.2f}'
        % (1700000000 + 86400 * day + rng.randrange(9), serial + rng.randrange(9), price / 100)
        for _ in range(count)
    ]


def lines(messages, ending=b"\n"):
    return b"".join(message + ending for message in messages)


def prefixed(messages, layout="<I"):
    return b"".join(struct.pack(layout, len(message)) + message for message in messages)


def delimited(messages):
    def varint(n):
        return bytes([n]) if n < 128 else bytes([n & 127 | 128]) + varint(n >> 7)

    return b"".join(varint(len(message)) + message for message in messages)


def rows(report):
    """Maps each row's name and memory to its bytes."""
    found = re.findall(r"^(packets|stream|stream, no profile) +(\w+) +(\d+) ", report, re.M)
    return {(name, memory): int(size) for name, memory, size in found}


MESSAGES = events(300) + [b"long " * 60]


class Training(Case):
    def profile(self, *args, **options):
        return self.ctxz("--train", "-qc", *args, **options)

    def report(self, *args, says=PIECES, **options):
        return self.ctxz("--train", "-fo", "p", *args, says=says, **options).decode()


class Formats(Training):
    def setUp(self):
        super().setUp()
        self.expected = self.profile(data=lines(MESSAGES))

    def test_every_spelling_of_the_same_samples_gives_the_same_profile(self):
        spellings = {
            "again": (lines(MESSAGES), []),
            "CRLF": (lines(MESSAGES, b"\r\n"), []),
            "no last newline": (lines(MESSAGES)[:-1], []),
            "blank lines": (lines(MESSAGES, b"\n\r\n\n"), []),
            "le32": (prefixed(MESSAGES), []),
            "be32": (prefixed(MESSAGES, ">I"), []),
            "empty messages": (prefixed([b""] + MESSAGES + [b""]), []),
            "prefixed": (prefixed(MESSAGES, ">I"), ["--samples=prefixed"]),
            "le16": (prefixed(MESSAGES, "<H"), ["--samples=le16"]),
            "be16": (prefixed(MESSAGES, ">H"), ["--samples=be16"]),
            "varint": (delimited(MESSAGES), ["--samples=varint"]),
        }
        for name, (data, args) in spellings.items():
            with self.subTest(name):
                write("in", data)
                self.assert_same(self.profile(*args, "in"), self.expected)
        self.assertNotEqual(self.profile(data=lines(MESSAGES[1:])), self.expected)

    def test_a_folder_is_read_in_order_with_a_sample_to_a_file(self):
        for i, message in reversed(list(enumerate(MESSAGES))):
            write(f"in/{i // 100}/{i:03}", message)
        self.assert_same(self.profile("in"), self.expected)

    def test_each_input_has_a_format_of_its_own(self):
        write("a", lines(MESSAGES[:100])[:-1])
        write("b", prefixed(MESSAGES[100:200]))
        self.assert_same(self.profile("a", "b", "-", data=lines(MESSAGES[200:])), self.expected)

    def test_a_message_that_is_cut_off_is_left_out_with_a_warning(self):
        whole = prefixed(MESSAGES)
        for tail in b"\x09\0", b"\x09\0\0\0part":
            self.report(data=whole + tail, status=WARNING, says=f"length at byte {len(whole)}")
            self.assert_same(read("p"), self.expected)


class Splitting(Training):
    def test_small_files_stay_whole_unless_told_otherwise(self):
        for i in range(30):
            write(f"in/{i}", lines(events(3, i)))
        self.assertRegex(self.report("in"), r"^30 samples, .* in 30 files: whole files\n")
        self.assertRegex(self.report("--samples=lines", "in"), r"^90 samples, .*: lines without")

    def test_a_small_file_that_starts_with_its_length_keeps_it(self):
        for i in range(30):
            write(f"in/{i}", prefixed([b"%06d" % i]))
        self.assertRegex(self.report("in"), r"^30 samples, 300 bytes, .*: whole files\n")

    def test_messages_may_hold_newlines(self):
        self.assertRegex(self.report(data=prefixed([b"a\nb\n"] * 25)), r"^25 samples, 100 bytes")

    def test_lines_keep_their_newline_for_a_stream_flushed_by_line(self):
        data = lines(MESSAGES, b"\r\n")
        self.assertIn(f" {len(data)} bytes", self.report("--flush=line", data=data))
        with_endings = prefixed(message + b"\r\n" for message in MESSAGES)
        self.assert_same(read("p"), self.profile(data=with_endings))

    def test_long_samples_are_cut_to_a_packet(self):
        long = text(200 * K).replace(b"\n", b" ")
        expected = self.profile(data=lines([long[: 64 * K]] + MESSAGES))
        for spell in lines, prefixed:
            self.report(data=spell([long] + MESSAGES), says="1 sample was cut to 64K")
            self.assert_same(read("p"), expected)

    def test_a_large_input_is_thinned_evenly_in_bounded_memory(self):
        with open("in", "wb") as file:
            for kind in b"abcd":
                file.write((bytes([kind]) * 999 + b"\n") * 50000)
        write("p", self.profile("-1", data=lines(MESSAGES)))
        report = self.ctxz("-b", "-1", "--profile=p", "in").decode()
        self.assertRegex(report, r"^200000 samples, 199800000 bytes")
        self.assertTrue(7 * M < int(re.search(r"are used, (\d+) bytes", report)[1]) <= 16 * M)

        def limit():
            resource.setrlimit(resource.RLIMIT_AS, (160 * M, 160 * M))

        write("p", self.profile("-1", "in", preexec_fn=limit))
        for kind in b"abcd":
            report = self.ctxz("-b", "--profile=p", data=bytes([kind]) * 999).decode()
            self.assertLess(rows(report)["packets", "0"], 30)


class Reports(Training):
    def test_the_estimate_is_near_what_new_traffic_gets(self):
        report = self.report(data=lines(events(2000)))
        self.assertIn("200 samples held back", report)
        self.assertIn(f"p: {len(read('p'))} bytes", report)
        fresh = rows(self.ctxz("-b", "--profile=p", data=lines(events(200, 1))).decode())
        self.assertEqual(rows(report).keys(), fresh.keys())
        for row, size in rows(report).items():
            self.assertAlmostEqual(size / fresh[row], 1, delta=0.15, msg=row)
        self.assertLess(fresh["packets", "0"], 200 * 8)
        self.assertLess(fresh["stream", "16K"], fresh["stream, no profile", "16K"])

    def test_a_favor_decode_profile_gets_a_whole_report(self):
        messages = lines(events(2000))
        report = self.report("-m", "favor=decode", data=messages)
        judged = self.ctxz("-b", "--profile=p", data=messages).decode()
        self.assertIn("Retraining would", judged)
        self.assertIn(("stream", "64K"), rows(report))
        default = rows(self.report("-f", data=messages))
        sizes = rows(judged), rows(self.ctxz("-b", "--profile=p", data=messages).decode())
        self.assertIn(("stream", "16K"), default)
        self.assertGreater(*(size["stream, no profile", "256K"] for size in sizes))

    def test_the_cautious_figure_comes_first_and_holds_later(self):
        report = self.report(data=lines(trades(2000, day=0)))
        later, same = map(float, re.findall(r"(?:later|same day).* ([\d.]+) bytes a p", report))
        self.assertAlmostEqual(same, rows(report)["packets", "0"] / 200, delta=0.1)
        judged = self.ctxz("-b", "--profile=p", data=lines(trades(200, day=40))).decode()
        self.assertTrue(1.5 * same < rows(judged)["packets", "0"] / 200 < 1.5 * later)

    def test_retraining_is_advised_only_for_traffic_that_has_changed(self):
        write("p", self.profile(data=lines(trades(1000, day=0))))
        for day, verdict in (0, "would not pay"), (40, "would pay"):
            judged = self.ctxz("-b", "--profile=p", data=lines(trades(1600, day)[1000:])).decode()
            self.assertIn(verdict, judged)
        percent, now, then = map(float, re.findall(r"(?:be|takes) (\d+(?:\.\d)?)", judged))
        self.assertAlmostEqual(percent, 100 * (1 - then / now), delta=1.5)
        self.assertIn("at least 20", self.ctxz("-b", "--profile=p", data=b"one").decode())

    def test_a_set_is_tried_before_it_is_deployed(self):
        write("in", lines(events(30) + [b"long" * 500]))

        def attempt(checks, **expected):
            for seed, (name, check) in enumerate(zip("ab", checks)):
                write(name, self.profile("-1", f"--check={check}", data=lines(events(30, seed))))
            return self.ctxz("-b", "--profile=a", "--profile=b", "in", **expected).decode()

        self.assertIn("No packet can fit two", attempt("44"))
        attempt("20", status=WARNING, says="no packets: .* no check")
        for checks in "11", "41":
            attempt(checks, status=WARNING, says=r"packets of \d+ bytes would fit two")

    def test_a_profile_is_listed(self):
        for args, rest in [
            (["--check=2"], "version 1, check=2, full"),
            (["-m", "level=1,compat=1.1"], "version 0, check=0, fast"),
            (["-m", "favor=decode"], "version 1, check=0, favor=decode"),
        ]:
            file = self.profile(*args, data=lines(events(30)))
            write("p", file)
            expected = f"p: {len(file)} bytes, id {file[:-5:-1].hex()}, {rest} profile\n"
            self.assertEqual(self.ctxz("-l", "p").decode(), expected)
        write("p", file[:-1])
        self.ctxz("-l", "p", status=ERROR, says="not the size")

    def test_the_span_of_the_samples_is_found_by_their_clock(self):
        def samples(layout, step):
            times = (time.gmtime(1709000000 + step * i) for i in range(41))
            rng = random.Random(1)
            return lines(
                b"id=1%012d expires=2030-01-01T00:00:00 at=%s" % (rng.randrange(10**12), clock)
                for clock in (time.strftime(layout, t).encode() for t in times)
            )

        for layout in "%s", "%s123", "%FT%T.5Z", "%F %T", "%Y%m%d-%T", "%d/%b/%Y:%T", "%d %b %Y %T":
            with self.subTest(layout):
                report = self.report("-1", data=samples(layout, 60), says="span only 40 minutes")
                self.assertIn("they span 40 minutes", report)
        unwarned = r"\A(?![\s\S]*span only)"
        self.assertIn("span 10 days", self.report(data=samples("%F %T", 21600), says=unwarned))
        self.assertIn("No clock was found", self.report(data=lines(MESSAGES), says=unwarned))

    def test_the_report_says_what_no_check_risks(self):
        self.assertRegex(self.report(data=lines(MESSAGES)), r"check=0.*wrong\sdata with no error")
        self.assertNotIn("wrong", self.report("--check=1", data=lines(MESSAGES)))

    def test_held_back_samples_are_unseen_by_the_trial_but_in_the_profile(self):
        secrets = [noise(100 + i).hex().encode() for i in range(3)]
        report = self.report(data=lines(events(270) + secrets * 10))
        self.assertGreater(rows(report)["packets", "0"], 30 * 100)
        judged = self.ctxz("-b", "--profile=p", data=lines(secrets * 10)).decode()
        self.assertLess(rows(judged)["packets", "0"], 30 * 50)

    def test_few_samples(self):
        self.report(data=lines(events(20)), says="20 samples are too few for the best")
        for count in 1, 19:
            self.report(data=lines(events(count)), status=WARNING, says=rf"too few .*\({count}\)")
            self.ctxz("-b", "--profile=p", data=b"message")
        self.report(data=lines(MESSAGES), says=rf"\Actxz: p: {PIECES}[^\n]*\n\Z")

    def test_the_report_does_not_mix_with_a_profile_on_standard_output(self):
        profile = self.ctxz("--train", "-c", data=lines(MESSAGES), says="held back")
        self.assert_same(profile, self.profile(data=lines(MESSAGES)))

    def test_progress_shows_on_a_terminal(self):
        screen, terminal = self.terminal()
        write("in", lines(events(1000)))
        subprocess.run([CTXZ, "--train", "in", "-o", "p"], stdout=terminal, stderr=terminal)
        shown = b""
        while PIECES.encode() not in shown and is_readable(screen, 10):
            shown += os.read(screen, K)
        self.assertRegex(shown, rb"reading file 1.*training 1 of 2.*training 2 of 2.* \r1000 sam")

    def test_options_reach_the_profile(self):
        plain = rows(self.report(data=lines(MESSAGES)))
        checked = self.report("--check=2", data=lines(MESSAGES))
        self.assertIn("check=2", checked)
        self.assertAlmostEqual(rows(checked)["packets", "0"], plain["packets", "0"] + 60, delta=5)
        self.assertLessEqual(len(self.profile("--mem=32K", data=text(200 * K))), 32 * K)
        self.assertNotEqual(self.profile("-1", data=text(9 * K)), self.profile(data=text(9 * K)))

    def test_a_profile_shrinks_a_stream_flushed_by_line(self):
        write("p", self.profile("--flush=line", data=lines(events(1000))))
        data = lines(events(10, 1))
        packed = self.pack(data, "--profile=p", "--flush=line")
        self.assertLess(len(packed), 0.6 * len(self.pack(data, "--flush=line")))
        self.assert_same(self.unpack(packed, "--profile=p"), data)


class Safety(Training):
    def setUp(self):
        super().setUp()
        write("in/a", lines(MESSAGES))

    def test_an_input_is_never_overwritten(self):
        os.symlink("in/a", "link")
        both = {"status": ERROR, "says": "is both an input and the output"}
        for source, target in ("in/a", "in/a"), ("in", "./in/a"), ("link", "in/a"):
            self.ctxz("--train", "-f", source, "-o", target, **both)
        with open("in/a", "rb") as file:
            self.ctxz("--train", "-fo", "in/a", stdin=file, **both)
        with open("in/a", "ab") as file:
            self.ctxz("--train", "-c", "in/a", stdout=file, **both)
        self.assert_same(read("in/a"), lines(MESSAGES))
        self.assert_files("in/a", "link")

    def test_an_old_profile_is_replaced_only_with_force(self):
        write("p", b"old")
        self.ctxz("--train", "in", "-o", "p", status=WARNING, says="already exists")
        self.assertEqual(read("p"), b"old")
        self.report("in")
        self.assert_same(read("p"), self.profile("in"))

    def test_bad_requests_write_nothing(self):
        write("empty", b"\n\n")
        for args, says in [
            (["in", "missing"], "missing: No such file"),
            (["empty"], "no samples"),
            (["--samples=words", "in"], "--samples must be"),
            (["--samples=prefixed", "in"], "does not hold messages after le32 lengths"),
            (["-m", "ppmc", "in"], "needs the model auto"),
            (["-m", "auto:compat=1.0", "in"], "compat"),
        ]:
            self.report(*args, status=ERROR, says=says)
        self.assert_files("in/a", "empty")

    def test_a_failed_write_is_an_error(self):
        with open("/dev/full", "wb") as full:
            self.profile("in", stdout=full, status=ERROR, says="No space left")

    def test_a_private_input_gives_a_private_profile(self):
        for mode in 0o644, 0o600:
            os.chmod("in/a", mode)
            self.report("in", umask=0o022)
            self.assertEqual(os.stat("p").st_mode & 0o777, mode)
