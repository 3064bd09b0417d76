"""train, Profile and packets."""

import pickle
import unittest

import ctxz
from support import K, flipped, messages, noise, text

PROFILE = ctxz.train(iter(messages(500)), mem="64K", check=4)
OTHER = ctxz.train(map(bytearray, messages(50, 1)), level=1, mem=32 * K, check=4)
MESSAGE = messages(600, 2)[-1]


class Profiles(unittest.TestCase):
    def test_a_profile_is_its_bytes(self):
        self.assertLessEqual(len(bytes(PROFILE)), 64 * K)
        buffer = bytearray(bytes(PROFILE))
        copies = ctxz.Profile(buffer), pickle.loads(pickle.dumps(PROFILE))
        buffer[:] = bytes(len(buffer))
        for profile in copies:
            self.assertEqual((profile.id, profile.check), (PROFILE.id, 4))
            self.assertEqual(profile.decode_packet(PROFILE.encode_packet(MESSAGE)), MESSAGE)

    def test_bad_profiles(self):
        self.assertRaisesRegex(ctxz.FormatError, "profile", ctxz.Profile, noise(K))
        self.assertRaisesRegex(
            ctxz.DataError, "profile", ctxz.Profile, flipped(bytes(PROFILE), 999)
        )

    def test_bad_training(self):
        self.assertRaisesRegex(ctxz.UsageError, "no data", ctxz.train, [])
        self.assertRaises(TypeError, ctxz.train, ["text"])
        self.assertRaises(TypeError, ctxz.train, b"one sample")
        self.assertRaises(ZeroDivisionError, ctxz.train, (1 / 0 for _ in "x"))
        self.assertRaisesRegex(ctxz.OptionsError, "check", ctxz.train, messages(50), check=3)

    def test_packets(self):
        self.assertLess(len(PROFILE.encode_packet(MESSAGE)), len(MESSAGE) / 2)
        for size in 0, 1, 2047, 2048, 4096, 4097, ctxz.PACKET_MAX:
            for data in text(size), noise(size), bytes(size):
                packet = PROFILE.encode_packet(memoryview(data))
                self.assertLessEqual(len(packet), size + 5)
                self.assertEqual(PROFILE.decode_packet(packet), data)

    def test_bad_packets(self):
        packet = PROFILE.encode_packet(MESSAGE)
        with self.assertRaisesRegex(ctxz.LimitError, "65536"):
            PROFILE.encode_packet(bytes(ctxz.PACKET_MAX + 1))
        self.assertRaisesRegex(ctxz.DataError, "another profile", OTHER.decode_packet, packet)
        for at in range(len(packet)):
            self.assertRaises(ctxz.Error, PROFILE.decode_packet, flipped(packet, at))

    def test_streams(self):
        packed = ctxz.compress(MESSAGE, profile=PROFILE)
        self.assertLess(len(packed), len(ctxz.compress(MESSAGE)))
        self.assertEqual(ctxz.decompress(packed * 2, profile=PROFILE), MESSAGE * 2)
        self.assertRaisesRegex(ctxz.ProfileError, f"{PROFILE.id:08x}", ctxz.decompress, packed)
        self.assertRaises(ctxz.ProfileError, ctxz.decompress, packed, profile=OTHER)

    def test_a_stream_keeps_its_profile_alive(self):
        compressor = ctxz.Compressor(profile=ctxz.Profile(bytearray(bytes(PROFILE)))).copy()
        packed = compressor.compress(MESSAGE, ctxz.FINISH)
        self.assertEqual(packed, ctxz.compress(MESSAGE, profile=PROFILE))
