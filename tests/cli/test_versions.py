"""-D with an earlier version of the input."""

import random
import struct

from support import K, M, Case, noise, write


def edited(data):
    rng, new = random.Random(1), bytearray(data)
    for n in range(20):
        at = rng.randrange(len(new))
        new[at : at + 5] = b"edit %d" % n
    return bytes(new)


def machine_code(size):
    """A few instructions and a call to one of 200 functions, again and again."""
    rng, code = random.Random(2), bytearray()
    functions = [rng.randrange(size) for _ in range(200)]
    instructions = [rng.randbytes(rng.randint(1, 4)).replace(b"\xe8", b"\0") for _ in range(10)]
    while len(code) < size:
        code += b"".join(rng.choices(instructions, k=rng.randint(2, 8)))
        code += b"\xe8" + struct.pack("<i", rng.choice(functions) - len(code) - 5)
    return bytes(code)


class Versions(Case):
    def cost(self, old, *args):
        write("old", old)
        new = edited(old)
        packed = self.pack(new, "-D", "old", *args)
        self.assert_same(self.unpack(packed, "-D", "old"), new)
        return len(packed)

    def test_a_dictionary_of_over_4_mib(self):
        entropy = noise(2200 * K)
        self.assertLess(10 * self.cost(entropy.hex().encode()), len(entropy))

    def test_machine_code_among_other_data(self):
        old = bytes(300 * K) + machine_code(100 * K)
        self.assertLess(10 * self.cost(old), len(self.pack(old)))

    def test_the_users_segment_stands(self):
        old = machine_code(100 * K)
        fitted = self.cost(old, "-m", "mem=1M")
        self.assertGreater(self.cost(old, "-m", "mem=1M,segment=4K"), 5 * fitted)

    def test_a_dictionary_that_the_model_cannot_hold(self):
        write("old", bytes(33 * M))
        self.ctxz("-1", "-D", "old", data=b"x", says="last 32M; for more, give --mem=256M")
