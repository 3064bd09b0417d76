"""compress, decompress, Compressor and Decompressor."""

import array
import contextlib
import copy
import mmap
import sys
import unittest
import zlib

import ctxz
from support import K, M, flipped, messages, noise, text

DATA = text(40 * K) + noise(10 * K)
PACKED = ctxz.compress(DATA)


class Whole(unittest.TestCase):
    def test_sizes_around_the_buffers(self):
        for size in 0, 1, 2047, 2048, 4095, 4096, 4097, 8192, 100 * K:
            for data in text(size), noise(size):
                self.assertEqual(ctxz.decompress(ctxz.compress(data)), data)

    def test_options_have_three_spellings(self):
        expected = ctxz.compress(DATA, level=1)
        self.assertNotEqual(expected, PACKED)
        self.assertEqual(ctxz.compress(DATA, 1), expected)
        self.assertEqual(ctxz.compress(DATA, spec="auto:level=1", mem=None), expected)
        self.assertEqual(ctxz.compress(DATA, "level=9", level=1, mem=256 * K), expected)
        self.assertEqual(ctxz.compress(b"", format="raw", compat="1.0"), b"\x06\x02\x01")

    def test_bad_options(self):
        for message, options in {
            "level must be 1 to 9, not '10'": {"level": 10},
            "not '-1'": {"level": -1},
            "no key 'levle'": {"levle": 1},
            "unknown model 'gzip'": {"spec": "gzip"},
            "unknown model 'aé": {"spec": "a" + "é" * 30},
            "mem must be": {"mem": 1 << 70},
        }.items():
            with self.assertRaisesRegex(ctxz.OptionsError, message):
                ctxz.compress(b"", **options)
        self.assertRaises(TypeError, ctxz.compress, b"", level=1.5)
        self.assertRaises(TypeError, ctxz.compress, b"", profile=b"bytes")
        self.assertRaises(TypeError, ctxz.Compressor, 1, spec=2)
        self.assertRaises(ValueError, ctxz.compress, b"", "auto\0junk")

    def test_any_buffer(self):
        with mmap.mmap(-1, 100) as mapped:
            for data in (
                bytearray(DATA),
                array.array("d", range(99)),
                memoryview(DATA)[::-3],
                memoryview(DATA).cast("H", (25, K)),
                mapped,
            ):
                self.assertEqual(ctxz.decompress(ctxz.compress(data)), bytes(data))
        self.assertEqual(ctxz.decompress(memoryview(PACKED[::-1])[::-1]), DATA)
        for wrong in "text", 5, [1, 2], None:
            self.assertRaises(TypeError, ctxz.compress, wrong)
            self.assertRaises(TypeError, ctxz.decompress, wrong)

    def test_streams_in_a_row(self):
        self.assertEqual(ctxz.decompress(PACKED + ctxz.compress(b"") + PACKED), DATA * 2)
        self.assertRaises(ctxz.FormatError, ctxz.decompress, PACKED + b"garbage")
        self.assertRaises(ctxz.TruncatedError, ctxz.decompress, PACKED + PACKED[:-1])

    def test_damage(self):
        packed = ctxz.compress(text(200))
        for at in range(len(packed)):
            self.assertRaisesRegex(ctxz.TruncatedError, "truncated", ctxz.decompress, packed[:at])
            # The range coder's last byte has bits to spare.
            with contextlib.suppress(ctxz.Error):
                self.assertEqual(ctxz.decompress(flipped(packed, at), max_output=M), text(200))
        self.assertRaisesRegex(ctxz.DataError, "CRC", ctxz.decompress, flipped(packed, -12))

    def test_limits(self):
        bomb = ctxz.compress(bytes(4 * M), 1)
        with self.assertRaisesRegex(ctxz.LimitError, "max-output"):
            ctxz.decompress(bomb, max_output="1M")
        with self.assertRaisesRegex(ctxz.LimitError, "max-mem"):
            ctxz.decompress(PACKED, max_mem="64K")

    def test_max_output_counts_every_stream(self):
        self.assertEqual(ctxz.decompress(PACKED * 3, max_output=3 * len(DATA)), DATA * 3)
        self.assertRaises(
            ctxz.LimitError, ctxz.decompress, PACKED * 3, max_output=3 * len(DATA) - 1
        )

    def test_dictionary(self):
        dictionary, message = text(4 * K), text(100, 1)
        packed = ctxz.compress(message, dictionary=bytearray(dictionary))
        self.assertLess(len(packed), len(ctxz.compress(message)))
        self.assertEqual(ctxz.decompress(packed * 2, dictionary=dictionary), message * 2)
        with self.assertRaisesRegex(ctxz.DictionaryError, f"{zlib.crc32(dictionary):08x}"):
            ctxz.decompress(packed)
        with self.assertRaisesRegex(ctxz.DictionaryError, "another dictionary"):
            ctxz.decompress(packed, dictionary=b"other")


class Incremental(unittest.TestCase):
    def test_pieces_leave_no_trace(self):
        compressor = ctxz.Compressor()
        parts = [compressor.compress(DATA[at : at + 777]) for at in range(0, len(DATA), 777)]
        self.assertEqual(b"".join(parts) + compressor.flush(), PACKED)
        self.assertRaisesRegex(ctxz.UsageError, "finished", compressor.compress, b"more")
        self.assertRaises(ValueError, compressor.flush)

    def test_each_flush_decodes_at_once(self):
        compressor, decompressor = ctxz.Compressor(), ctxz.Decompressor()
        for i, message in enumerate([*messages(50), b"", noise(4090), bytes(4096), bytes(99 * K)]):
            if i % 2:
                payload = compressor.compress(message) + compressor.flush(zlib.Z_SYNC_FLUSH)
            else:
                payload = compressor.compress(message, mode=ctxz.SYNC_FLUSH)
            self.assertEqual(decompressor.decompress(payload), message)
            self.assertTrue(decompressor.needs_input and decompressor.flushed)

    def test_a_reader_can_join_at_a_full_flush(self):
        compressor = ctxz.Compressor(format="raw")
        compressor.compress(DATA, ctxz.FULL_FLUSH)
        self.assertEqual(ctxz.decompress(compressor.compress(b"late", ctxz.FINISH)), b"late")

    def test_bad_calls(self):
        compressor, decompressor = ctxz.Compressor(), ctxz.Decompressor()
        self.assertRaises(ValueError, compressor.flush, 1)
        self.assertRaises(TypeError, compressor.flush, "sync")
        self.assertRaises(TypeError, compressor.flush, mood=2)
        self.assertRaises(TypeError, compressor.compress)
        self.assertRaises(TypeError, compressor.compress, b"", 0, mode=0)
        self.assertRaises(TypeError, decompressor.decompress, b"", None)
        self.assertEqual(decompressor.decompress(compressor.compress(b"ok", ctxz.FINISH)), b"ok")

    def test_max_length(self):
        for piece, length in (1, 7), (500, 100), (100, 4096), (99 * K, 5000), (3000, 1):
            decompressor, parts, rest = ctxz.Decompressor(), [], PACKED + b"after"
            while not decompressor.eof:
                self.assertEqual(decompressor.unused_data, b"")
                # Now and then input arrives while some is still held.
                size = piece if decompressor.needs_input or len(parts) % 5 == 0 else 0
                parts.append(decompressor.decompress(rest[:size], max_length=length))
                rest = rest[size:]
                self.assertLessEqual(len(parts[-1]), length)
                self.assertTrue(
                    len(parts[-1]) == length or decompressor.needs_input or decompressor.eof
                )
            self.assertEqual(b"".join(parts), DATA)
            self.assertEqual(decompressor.unused_data + rest, b"after")
            self.assertFalse(decompressor.needs_input)
            self.assertRaises(EOFError, decompressor.decompress, b"")

    def test_max_length_of_zero(self):
        decompressor = ctxz.Decompressor()
        self.assertEqual(decompressor.decompress(PACKED, 0), b"")
        self.assertFalse(decompressor.needs_input)
        self.assertEqual(decompressor.finish(), DATA)

    def test_errors_are_final(self):
        decompressor = ctxz.Decompressor()
        for _ in range(2):
            self.assertRaises(ctxz.FormatError, decompressor.decompress, b"not ctxz")
        self.assertRaises(ctxz.FormatError, decompressor.decompress, PACKED)

    def test_copies_are_independent(self):
        compressor, decompressor = ctxz.Compressor(), ctxz.Decompressor()
        start = compressor.compress(DATA[:30000])
        first = decompressor.decompress(PACKED + b"after", 1000)
        for clone in (lambda coder: coder.copy()), copy.copy, copy.deepcopy:
            self.assertEqual(start + clone(compressor).compress(DATA[30000:], ctxz.FINISH), PACKED)
            twin = clone(decompressor)
            self.assertEqual(first + twin.decompress(b""), DATA)
            self.assertEqual(clone(twin).unused_data, b"after")

    def test_resume(self):
        for mode in ctxz.SYNC_FLUSH, ctxz.FINISH:
            start = ctxz.Compressor().compress(text(9000), mode)
            decompressor = ctxz.Decompressor()
            decompressor.decompress(start)
            more = decompressor.resume().compress(text(9000), ctxz.FINISH)
            self.assertLess(len(more), len(start) / 2)
            self.assertEqual(ctxz.decompress(start + more), text(9000) * 2)
        self.assertRaises(ctxz.UsageError, ctxz.Decompressor().resume)

    def test_no_reference_is_kept(self):
        data, dictionary = bytearray(b"data"), bytes(text(99))
        counts = sys.getrefcount(dictionary), sys.getrefcount(ctxz.Compressor)
        for _ in range(10):
            ctxz.Compressor(dictionary=dictionary).copy().compress(data)
            self.assertRaises(ctxz.OptionsError, ctxz.Compressor, dictionary=dictionary, level=0)
            self.assertRaises(ctxz.FormatError, ctxz.decompress, data, dictionary=dictionary)
        data.clear()  # which an unreleased view would forbid
        self.assertEqual((sys.getrefcount(dictionary), sys.getrefcount(ctxz.Compressor)), counts)
