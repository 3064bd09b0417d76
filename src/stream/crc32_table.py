"""Prints crc32_table.h, which is kept in the tree so that a build needs no Python."""

POLYNOMIAL = 0xEDB88320  # reflected
SLICES = 8
PER_LINE = 8

HEAD = """\
/* Written by crc32_table.py. Do not edit. */
#ifndef CTXZ_STREAM_CRC32_TABLE_H
#define CTXZ_STREAM_CRC32_TABLE_H

#include <stdint.h>

/* crc_table[k][b] is the remainder of byte b followed by k zero bytes. */
/* clang-format off */
static const uint32_t crc_table[][256] = {"""

TAIL = """\
};
/* clang-format on */

#endif"""


def remainder(byte: int, zero_bytes: int) -> int:
    crc = byte
    for _ in range(8 * (1 + zero_bytes)):
        crc = (crc >> 1) ^ (POLYNOMIAL if crc & 1 else 0)
    return crc


def print_slice(zero_bytes: int) -> None:
    print("  {")
    for first in range(0, 256, PER_LINE):
        row = (remainder(byte, zero_bytes) for byte in range(first, first + PER_LINE))
        print("    " + " ".join(f"0x{entry:08x}," for entry in row))
    print("  },")


def main() -> None:
    print(HEAD)
    print_slice(0)
    print("#ifndef CTXZ_MINIMAL")
    for zero_bytes in range(1, SLICES):
        print_slice(zero_bytes)
    print("#endif")
    print(TAIL)


if __name__ == "__main__":
    main()
