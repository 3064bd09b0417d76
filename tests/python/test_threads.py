"""Threads that share an object, and threads that need the GIL."""

import collections
import sys
import threading
import unittest
from concurrent.futures import ThreadPoolExecutor

import ctxz
from support import PATIENCE, K, messages, text

THREADS = 4


def together(task):
    barrier = threading.Barrier(THREADS)

    def start(number):
        barrier.wait(PATIENCE)
        return task(number)

    with ThreadPoolExecutor(THREADS) as pool:
        return list(pool.map(start, range(THREADS), timeout=PATIENCE))


class Threads(unittest.TestCase):
    def switch_every(self, seconds):
        self.addCleanup(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(seconds)

    def assert_releases_the_gil(self, work):
        """With no switching by time, another thread runs only if `work` lets go of the GIL."""
        gate, ran = threading.Lock(), []
        gate.acquire()
        other = threading.Thread(target=lambda: ran.append(gate.acquire()))
        other.start()
        gate.release()
        for _ in range(2000):
            work()
            if ran:
                break
        released = bool(ran)
        other.join()
        self.assertTrue(released)

    def test_long_work_releases_the_gil(self):
        data, samples = text(60 * K), messages(100)
        profile = ctxz.train(samples, mem="32K")
        packet = profile.encode_packet(data)
        compressor, decompressor = ctxz.Compressor(), ctxz.Decompressor()
        decompressor.decompress(compressor.compress(bytes(K), ctxz.SYNC_FLUSH))
        # Little input for much output, so the call begins with the GIL.
        payloads = (compressor.compress(bytes(2000), ctxz.SYNC_FLUSH) for _ in range(6000))
        short = iter([b"".join(three) for three in zip(payloads, payloads, payloads)])
        self.switch_every(1000)
        self.assert_releases_the_gil(lambda: decompressor.decompress(next(short)))
        self.assert_releases_the_gil(lambda: compressor.compress(data))
        self.assert_releases_the_gil(lambda: profile.encode_packet(data))
        self.assert_releases_the_gil(lambda: profile.decode_packet(packet))

    def test_a_shared_compressor_takes_whole_calls(self):
        self.switch_every(1e-5)
        compressor, reference = ctxz.Compressor(), ctxz.Compressor()
        chunks = [bytes(size) for size in (10, 30000, 500, 5000) * 20]

        def write(_):
            parts = [compressor.compress(chunk) for chunk in chunks]
            compressor.copy()
            return b"".join(parts)

        size = sum(map(len, together(write))) + len(compressor.flush(ctxz.SYNC_FLUSH))
        # Any order of these calls gives the same data, and so must leave the same state.
        self.assertEqual(size, len(reference.compress(b"".join(chunks) * THREADS, ctxz.SYNC_FLUSH)))
        self.assertEqual(compressor.flush(), reference.flush())

    def test_a_shared_decompressor_delivers_each_byte_once(self):
        self.switch_every(1e-5)
        data = text(300 * K)
        decompressor = ctxz.Decompressor()
        decompressor.decompress(ctxz.compress(data) + b"after", 0)

        def read(number):
            parts = []
            try:
                while True:
                    parts.append(decompressor.decompress(b"", 7 * 9**number))
                    self.assertIn(decompressor.unused_data, (b"", b"after"))
            except EOFError:
                return b"".join(parts)

        self.assertEqual(collections.Counter(b"".join(together(read))), collections.Counter(data))

    def test_a_shared_profile(self):
        profile = ctxz.train(messages(100), mem="32K")
        data = [text(20 * K, seed) for seed in range(THREADS)]
        read = together(lambda i: profile.decode_packet(profile.encode_packet(data[i])))
        self.assertEqual(read, data)
