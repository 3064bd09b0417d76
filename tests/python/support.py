"""What the tests of the Python package share."""

import functools
import random

K, M = 1 << 10, 1 << 20
PATIENCE = 120  # seconds; only a hang takes this long


@functools.cache
def messages(count, seed=0):
    rng = random.Random(seed)
    return tuple(
        b'{"id":%d,"host":"web%d","ms":%.1f}\n' % (i, rng.randrange(5), rng.expovariate(0.1))
        for i in range(count)
    )


def text(size, seed=0):
    return b"".join(messages(size // 30 + 1, seed))[:size]


def noise(size, seed=0):
    return random.Random(seed).randbytes(size)


def flipped(data, at):
    damaged = bytearray(data)
    damaged[at] ^= 0x10
    return bytes(damaged)
