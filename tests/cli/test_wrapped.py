"""Files that the zlib layer wrote, with ctxz in a gzip or zlib wrapper."""

import gzip
import struct
import zlib

from support import ERROR, OK, WARNING, Case, K, flipped, noise, read, text, write

DATA = text(90 * K)
GZIP_HEADER = b"\x1f\x8b\x08\x08" + bytes(6) + b"name\0"


def in_gzip(body, data=DATA):
    return GZIP_HEADER + body + struct.pack("<II", zlib.crc32(data), len(data))


def in_zlib(body, data=DATA):
    return b"\x78\x9c" + body + struct.pack(">I", zlib.adler32(data))


class Wrapped(Case):
    """The layer's own output is read in tests/clients. These files are put together by hand."""

    def raw(self, data=DATA, *args):
        return self.pack(data, "-m", "format=raw", *args)

    def test_both_wrappers_are_read_tested_and_named(self):
        for name, wrapper, wrap in ("a.gz", "gzip", in_gzip), ("a.zz", "zlib", in_zlib):
            packed = wrap(self.raw())
            self.assert_same(self.unpack(packed), DATA)
            self.assert_same(self.unpack(packed, "-f"), DATA)
            write(name, packed)
            self.ctxz("-t", name)
            listed = self.ctxz("-l", name).decode()
            self.assertRegex(listed, rf" {len(packed)} +{len(DATA)} .* a\n +{wrapper} wrapper")
            self.ctxz("-df", "--rm", name)
            self.assert_files("a")
            self.assert_same(read("a"), DATA)

    def test_a_recursive_run_leaves_them_alone(self):
        write("d/a.gz", in_gzip(self.raw()))
        self.ctxz("-dr", "d")
        self.assert_files("d/a.gz")

    def test_each_check_is_made_and_the_input_is_kept(self):
        body = self.raw()
        for packed, at, cause in [
            (in_gzip(body), -8, "incorrect data check"),
            (in_gzip(body), -1, "incorrect length check"),
            (in_zlib(body), -1, "incorrect data check"),
            (in_gzip(body), 999, "corrupt data|truncated"),
        ]:
            write("a.gz", flipped(packed, at))
            for task in "-t", "-l", "-d":
                self.ctxz(task, "a.gz", status=ERROR, says=cause)
            self.assert_files("a.gz")

    def test_no_prefix_passes(self):
        packed = in_gzip(self.raw(DATA[:60]), DATA[:60])
        for size in range(1, len(packed)):
            self.unpack(packed[:size], status=ERROR, says="truncated|format")

    def test_real_deflate_may_stand_before_and_after(self):
        ours, stock = in_gzip(self.raw()), gzip.compress(DATA)
        self.assert_same(self.unpack(stock + bytes(5) + ours + stock + bytes(9)), 3 * DATA)
        packer = zlib.compressobj(wbits=-15)
        blocks = packer.compress(DATA) + packer.flush(zlib.Z_SYNC_FLUSH)
        self.assert_same(self.unpack(in_gzip(blocks + self.raw(), 2 * DATA)), 2 * DATA)

    def test_what_the_layer_stores_as_real_deflate(self):
        for data in b"", b"hi", noise(300):
            self.assert_same(self.unpack(gzip.compress(data)), data)
            self.assert_same(self.unpack(zlib.compress(data)), data)
        self.assert_same(self.unpack(gzip.compress(DATA, 0)), DATA)

    def test_other_data_is_still_foreign(self):
        for other in gzip.compress(DATA), zlib.compress(DATA), b"x^" + DATA, b"x " + DATA:
            self.unpack(other, status=ERROR, says="not (in )?ctxz")
            self.assert_same(self.unpack(other, "-f"), other)

    def test_what_follows_the_last_member(self):
        packed = in_gzip(self.raw())
        for tail, status, says in [
            (b"junk", WARNING, "trailing garbage"),
            (b"j", WARNING, "trailing garbage"),
            (bytes(600), OK, ""),
            (packed[:30], ERROR, "truncated"),
            (flipped(packed, 2), ERROR, "corrupt"),
        ]:
            self.assertTrue(self.unpack(packed + tail, status=status, says=says).startswith(DATA))

    def test_limits(self):
        both = in_gzip(self.raw()) + gzip.compress(DATA)
        self.unpack(both, f"--max-output={2 * len(DATA)}")
        self.unpack(both, f"--max-output={2 * len(DATA) - 1}", status=ERROR, says="max-output")
        self.unpack(both, "--max-mem=20K", status=ERROR, says="use --max-mem=")

    def test_a_dictionary(self):
        write("words", DATA[:2000])
        header = b"\x78\xbb" + struct.pack(">I", zlib.adler32(DATA[:2000]))
        packed = header + in_zlib(self.raw(DATA, "-D", "words"))[2:]
        self.assert_same(self.unpack(packed, "-D", "words"), DATA)
        self.unpack(packed, status=ERROR, says="give it with -D")

    def test_recovery_finds_each_member_after_one_that_was_cut_short(self):
        last = text(9 * K, 1)
        whole, good = in_gzip(self.raw()), in_gzip(self.raw(last), last)
        self.assert_same(self.unpack(whole + good, "--recover"), DATA + last)
        for cut in 20, 3000, len(whole) - 9, len(whole) - 2:
            packed = whole + whole[:cut] + good + whole[:cut] + good
            self.unpack(packed, status=ERROR, says=".")
            told = rf"(?s)bytes {len(whole)} to {len(whole) + cut - 1} .* byte {len(DATA)} of the"
            got = self.unpack(packed, "--recover", status=ERROR, says=told)
            self.assertTrue(got.startswith(DATA) and got.endswith(last))
            self.assertEqual(got.count(last), 2)

    def test_a_tgz_file_and_a_range(self):
        write("a.tgz", in_gzip(self.raw()))
        self.ctxz("-dc", "--range=5,5", "a.tgz", status=ERROR, says="zlib layer")
        self.ctxz("-d", "a.tgz")
        self.assert_same(read("a.tar"), DATA)
