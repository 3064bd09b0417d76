"""Names, attributes and kinds of file."""

import os
import stat
import subprocess
import unittest

from support import CTXZ, ERROR, WARNING, Case, K, noise, read, text, write

DATA = text(20 * K)


class Names(Case):
    def assert_round_trip(self, name, data=DATA):
        write(name, data)
        self.ctxz("--rm", "--", name)
        self.assert_files(name + ".ctxz")
        self.ctxz("-d", "--rm", "--", name + ".ctxz")
        self.assert_files(name)
        self.assert_same(read(name), data)
        os.remove(name)

    def test_the_input_is_kept_both_ways(self):
        write("a", DATA)
        self.assertEqual(self.ctxz("a"), b"")
        self.assert_files("a", "a.ctxz")
        self.assertLess(len(read("a.ctxz")), len(DATA) * 2 // 3)
        os.remove("a")
        self.ctxz("-d", "a.ctxz")
        self.assert_files("a", "a.ctxz")
        self.assert_same(read("a"), DATA)

    def test_keep_undoes_rm(self):
        write("a", DATA)
        self.ctxz("--rm", "-k", "a")
        self.assert_files("a", "a.ctxz")

    def test_empty_tiny_and_incompressible_files(self):
        for data in b"", b"x", noise(200 * K):
            self.assert_round_trip("a", data)

    def test_awkward_names(self):
        for name in ("two words", "-d", "--rm", "naïve 日本語", "new\nline", "%s%n", ".hidden",
                     "sub dir/a.txt", os.fsdecode(b"latin\xe9"), "n" * 250):
            with self.subTest(name):
                self.assert_round_trip(name)

    def test_a_name_too_long_for_the_suffix(self):
        write("n" * 255, DATA)
        self.ctxz("--rm", "n" * 255, status=ERROR, says="File ?name too long")
        self.assert_files("n" * 255)

    def test_a_dash_is_standard_input(self):
        write("a", b"file ")
        self.assertEqual(self.unpack(self.ctxz("-c", "a", "-", data=b"pipe")), b"file pipe")

    def test_options_may_follow_names(self):
        write("a", DATA)
        self.assert_same(self.unpack(self.ctxz("a", "-c")), DATA)
        self.assert_files("a")

    def test_another_suffix(self):
        write("a", DATA)
        self.ctxz("--rm", "-S", ".cz", "a")
        self.ctxz("-d", "a.cz", status=WARNING, says="a.cz: has no .ctxz suffix")
        self.ctxz("-d", "-S", ".cz", "a.cz")
        self.assert_files("a", "a.cz")
        self.assert_same(read("a"), DATA)

    def test_the_suffix_may_be_left_out(self):
        write("a.ctxz", self.pack(DATA))
        self.ctxz("-d", "a")
        self.assert_same(read("a"), DATA)

    def test_compressing_twice_takes_force(self):
        write("a.ctxz", self.pack(DATA))
        self.ctxz("a.ctxz", says="a.ctxz: already has the .ctxz suffix")
        self.assert_files("a.ctxz")
        self.ctxz("-f", "a.ctxz")
        self.assert_files("a.ctxz", "a.ctxz.ctxz")

    def test_a_named_output(self):
        self.ctxz("-o", "packed", data=DATA)
        self.ctxz("-d", "--rm", "-o", "plain", "packed")
        self.assert_files("plain")
        self.assert_same(read("plain"), DATA)
        self.assert_same(self.unpack(self.ctxz("-o", "-", "plain")), DATA)
        self.ctxz("-o", "no/such", "plain", status=ERROR, says="no/such: No such file")

    def test_one_bad_file_among_several(self):
        write("a", DATA)
        write("c", DATA)
        self.ctxz("--rm", "a", "b", "c", status=ERROR, says=r"\Actxz: b: No such file.*\n\Z")
        write("b.ctxz", read("a.ctxz")[:-1])
        self.ctxz("-d", "--rm", "a.ctxz", "b.ctxz", "c.ctxz", status=ERROR,
                  says=r"\Actxz: b.ctxz: .*truncated\n\Z")
        self.assert_files("a", "b.ctxz", "c")
        self.assert_same(read("c"), DATA)

    def test_an_error_outranks_a_warning(self):
        self.ctxz(".", "missing", ".", status=ERROR, says="directory.*\n.*missing.*\n.*directory")


class Attributes(Case):
    def test_mode_and_times_survive(self):
        times = 1_000_000_000_123_456_789, 1_100_000_000_987_654_321
        for mode in 0o640, 0o755, 0o400:
            name = f"{mode:o}"
            write(name, DATA)
            os.chmod(name, mode)
            os.utime(name, ns=times)
            for args, made in ([name], name + ".ctxz"), (["-d", name + ".ctxz"], name):
                self.ctxz("--rm", *args, umask=0o077)
                status = os.stat(made)
                self.assertEqual(stat.S_IMODE(status.st_mode), mode)
                self.assertEqual((status.st_atime_ns, status.st_mtime_ns), times)

    @unittest.skipUnless(os.geteuid() == 0, "only root can give a file away")
    def test_the_owner_survives(self):
        write("a", DATA)
        os.chown("a", 1234, 5678)
        self.ctxz("a")
        self.assertEqual((os.stat("a.ctxz").st_uid, os.stat("a.ctxz").st_gid), (1234, 5678))

    def test_output_from_a_pipe_follows_the_umask(self):
        self.ctxz("-o", "a", data=DATA, umask=0o027)
        self.assertEqual(stat.S_IMODE(os.stat("a").st_mode), 0o640)


class Kinds(Case):
    def test_a_directory_needs_r(self):
        write("d/a", DATA)
        self.ctxz("d", status=WARNING, says="d: is a directory")
        self.ctxz("-q", "d", status=WARNING)
        self.assert_files("d/a")

    def test_a_tree(self):
        write("d/a", DATA)
        write("d/e/f/b", b"")
        write("d/c.ctxz", self.pack(b"c"))
        self.ctxz("-r", "--rm", "d/")
        self.assert_files("d/a.ctxz", "d/e/f/b.ctxz", "d/c.ctxz")
        write("d/plain", b"left alone")
        self.ctxz("-rt", "d")
        self.ctxz("-rd", "--rm", "d")
        self.assert_files("d/a", "d/e/f/b", "d/c", "d/plain")
        self.assert_same(read("d/a"), DATA)

    def test_links_and_fifos_in_a_tree_are_left_alone(self):
        write("d/a", DATA)
        os.symlink("..", "d/loop")
        os.mkfifo("d/pipe")
        self.ctxz("-rf", "--rm", "d", status=WARNING,
                  says="d/loop: is a symbolic link.*\n.*d/pipe: is not a regular file")
        self.assert_files("d/a.ctxz", "d/loop", "d/pipe")

    def test_a_symbolic_link(self):
        write("a", DATA)
        os.symlink("a", "link")
        self.ctxz("link", status=ERROR, says="link: is a symbolic link")
        self.assert_same(self.unpack(self.ctxz("-c", "link")), DATA)
        self.ctxz("-f", "--rm", "link")
        self.assert_files("a", "link.ctxz")
        self.assert_same(self.ctxz("-dc", "link.ctxz"), DATA)

    def test_a_dangling_link(self):
        os.symlink("nowhere", "link")
        self.ctxz("-f", "link", status=ERROR, says="link: No such file")

    def test_removing_a_hard_link_takes_force(self):
        write("a", DATA)
        os.link("a", "b")
        self.ctxz("--rm", "a", status=WARNING, says="a: has other hard links")
        self.assert_files("a", "b")
        self.ctxz("b")
        self.ctxz("--rm", "-f", "a")
        self.assert_files("a.ctxz", "b", "b.ctxz")

    def test_reading_a_fifo(self):
        os.mkfifo("pipe")
        self.ctxz("pipe", status=WARNING, says="pipe: is not a regular file")
        process = self.start("--rm", "-o", "out", "pipe")
        write("pipe", DATA)
        self.finish(process)
        self.assert_files("pipe", "out")
        self.assert_same(self.ctxz("-dc", "out"), DATA)

    def test_writing_to_a_fifo(self):
        os.mkfifo("pipe")
        write("a", DATA)
        process = self.start("--rm", "-o", "pipe", "a")
        self.assert_same(self.unpack(read("pipe")), DATA)
        self.finish(process)
        self.assertTrue(stat.S_ISFIFO(os.stat("pipe").st_mode))
        self.assert_files("a", "pipe")

    def test_tar(self):
        write("d/a", DATA)
        subprocess.run(["tar", "-I", CTXZ, "-cf", "d.tar.ctxz", "--remove-files", "d"], check=True)
        self.ctxz("-t", "d.tar.ctxz")
        self.assert_files("d.tar.ctxz")
        subprocess.run(["tar", "-I", CTXZ, "-xf", "d.tar.ctxz"], check=True)
        self.assert_same(read("d/a"), DATA)
