"""train, Profile and packets."""

import io
import pickle
import unittest

import ctxz
from ctxz.websocket import Negotiation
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


class Sets(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.new, cls.old, cls.foreign = (
            ctxz.train(messages(100, seed), mem="32K", check=4) for seed in range(3)
        )
        cls.both = ctxz.ProfileSet(iter([cls.new, cls.old]))

    def test_is_a_sequence(self):
        self.assertEqual((len(self.both), self.both[-1]), (2, self.old))
        self.assertEqual(list(self.both), [self.new, self.old])
        copy = pickle.loads(pickle.dumps(self.both))
        self.assertEqual([profile.id for profile in copy], [self.new.id, self.old.id])
        self.assertRaises(ValueError, ctxz.ProfileSet, [])
        for bad in [bytes(self.new)], self.new, [self.both]:
            self.assertRaises(TypeError, ctxz.ProfileSet, bad)

    def test_packets(self):
        for message in b"", messages(1)[0], text(ctxz.PACKET_MAX):
            self.assertEqual(self.both.encode_packet(message), self.new.encode_packet(message))
            for profile in self.both:
                packet = profile.encode_packet(message)
                self.assertEqual(self.both.decode_packet(packet), message)
                self.assertIs(self.both.pick(packet), profile)
            for call in self.both.decode_packet, self.both.pick:
                self.assertRaises(ctxz.DataError, call, self.foreign.encode_packet(message))
        self.assertRaises(ctxz.LimitError, self.both.encode_packet, text(ctxz.PACKET_MAX + 1))
        self.assertIsNone(self.both.clash())

    def test_never_guesses(self):
        unchecked = ctxz.ProfileSet([self.new, ctxz.train(messages(50), mem="32K", check=0)])
        packet = self.new.encode_packet(b"data")
        self.assertRaisesRegex(ctxz.ProfileError, "check", unchecked.decode_packet, packet)

        pair = ctxz.ProfileSet(ctxz.train(messages(50, i), mem="32K", check=1) for i in range(2))
        packets = (pair.encode_packet(noise(size)) for size in range(3 * K))
        packet = next(packet for packet in packets if len(packet) == pair.clash())
        self.assertRaises(ctxz.ProfileError, pair.decode_packet, packet)

    def test_streams_and_files(self):
        data = text(K)
        packed = [ctxz.compress(data, profile=profile) for profile in (*self.both, self.old)]
        self.assertEqual(ctxz.compress(data, profile=self.both), packed[0])
        self.assertEqual(ctxz.decompress(b"".join(packed), profile=self.both), data * 3)
        file = io.BytesIO(b"".join(packed))
        with ctxz.open(file, "a", profile=self.both) as appender:
            appender.write(data)
        with ctxz.open(io.BytesIO(file.getvalue()), profile=self.both) as reader:
            self.assertEqual(reader.read(), data * 4)
        with self.assertRaises(ctxz.ProfileError):
            ctxz.decompress(ctxz.compress(data, profile=self.foreign), profile=self.both)

    def test_sockets_agree_on_the_servers_first(self):
        server = Negotiation(profile=self.both)
        for profiles, agreed in ([self.old, self.new], self.new), ([self.old], self.old):
            client = Negotiation(profile=ctxz.ProfileSet([self.foreign, *profiles]))
            name = server.select(client.offer())
            self.assertEqual(name, f"ctxz.1.2.{agreed.id:08x}")
            self.assertEqual(server.channel(name).unpack(client.channel(name).pack("hi")), "hi")


class FavorDecode(unittest.TestCase):
    def test_streams(self):
        packed = ctxz.compress(text(20 * K), favor="decode")
        self.assertEqual(ctxz.decompress(packed), text(20 * K))
        self.assertNotIn(packed, [ctxz.compress(text(20 * K), level) for level in range(1, 10)])

    def test_profiles(self):
        quick, small = (ctxz.train(messages(500), favor=f, check=4) for f in ("decode", "size"))
        self.assertNotEqual(bytes(quick), bytes(small))
        both = ctxz.ProfileSet([quick, small])
        for profile in both:
            self.assertEqual(both.decode_packet(profile.encode_packet(MESSAGE)), MESSAGE)
            packed = ctxz.compress(MESSAGE, profile=profile)
            self.assertEqual(ctxz.decompress(packed, profile=both), MESSAGE)

    def test_its_profile_is_not_offered_to_old_peers(self):
        profile = ctxz.train(messages(500), favor="decode")
        negotiation = Negotiation(profile=profile)
        name = f"ctxz.1.2.{profile.id:08x}"
        self.assertEqual([offer for offer in negotiation.offer() if name[-8:] in offer], [name])
        payload = negotiation.channel(name).pack(MESSAGE)
        self.assertEqual(negotiation.channel(name).unpack(payload), MESSAGE)
