/*
 * CRC-32 as in gzip. On x86-64 long inputs are folded with carry-less multiplication, and ARM has
 * instructions for the whole job. The rest goes through tables: eight bytes at a time, or one in a
 * minimal build, or half of one on a Cortex-M.
 */
#include "stream/crc32.h"
#include "stream/crc32_table.h"

#if defined(CTXZ_MINIMAL) && defined(__ARM_ARCH_PROFILE) && __ARM_ARCH_PROFILE == 'M'
/* Every 16th entry of the table. It saves 1 KB of flash, for a few cycles a byte. */
static uint32_t crc_by_table(uint32_t crc, const uint8_t *p, size_t size)
{
    static const uint32_t by_nibble[16] = {0x00000000, 0x1db71064, 0x3b6e20c8, 0x26d930ac,
                                           0x76dc4190, 0x6b6b51f4, 0x4db26158, 0x5005713c,
                                           0xedb88320, 0xf00f9344, 0xd6d6a3e8, 0xcb61b38c,
                                           0x9b64c2b0, 0x86d3d2d4, 0xa00ae278, 0xbdbdf21c};
    for (; size > 0; p++, size--) {
        crc ^= *p;
        crc = (crc >> 4) ^ by_nibble[crc % 16];
        crc = (crc >> 4) ^ by_nibble[crc % 16];
    }
    return crc;
}
#else
static uint32_t crc_by_table(uint32_t crc, const uint8_t *p, size_t size)
{
#ifndef CTXZ_MINIMAL
    for (; size >= 8; p += 8, size -= 8) {
        const uint64_t word = load_le64(p) ^ crc;
        crc = 0;
        CTXZ_UNROLL(8)
        for (unsigned i = 0; i < 8; i++)
            crc ^= crc_table[7 - i][(word >> (8 * i)) & 0xff];
    }
#endif
    for (; size > 0; p++, size--)
        crc = (crc >> 8) ^ crc_table[0][(crc ^ *p) & 0xff];
    return crc;
}
#endif

#ifdef CTXZ_HAVE_AVX2
#include <wmmintrin.h>

CTXZ_TARGET("pclmul") static __m128i fold(__m128i sum, __m128i shift, __m128i next)
{
    const __m128i low = _mm_clmulepi64_si128(sum, shift, 0x00);
    const __m128i high = _mm_clmulepi64_si128(sum, shift, 0x11);
    return _mm_xor_si128(_mm_xor_si128(low, high), next);
}

/* `size` is a positive multiple of 64. */
CTXZ_TARGET("pclmul") static uint32_t crc_by_folding(uint32_t crc, const uint8_t *p, size_t size)
{
    /* x^(n - 32) and x^(n + 32) modulo the polynomial, reflected, move a lane on by n bits. */
    const __m128i by512 = _mm_set_epi64x(0x1c6e41596, 0x154442bd4);
    const __m128i by128 = _mm_set_epi64x(0xccaa009e, 0x1751997d0);
    __m128i lane[4];

    memcpy(lane, p, sizeof lane);
    lane[0] = _mm_xor_si128(lane[0], _mm_cvtsi32_si128((int)crc));
    for (size_t at = 64; at < size; at += 64) {
        CTXZ_UNROLL(4)
        for (size_t i = 0; i < 4; i++)
            lane[i] = fold(lane[i], by512, _mm_loadu_si128((const void *)(p + at + 16 * i)));
    }
    for (size_t i = 1; i < 4; i++)
        lane[0] = fold(lane[0], by128, lane[i]);
    return crc_by_table(0, (const uint8_t *)lane, 16);
}
#endif

#ifdef CTXZ_ARM_CRC
#if !defined(__ARM_FEATURE_CRC32)
#include <sys/auxv.h>
#endif

/* Linux's bit for the instructions. */
#define ARM_HWCAP_CRC32 (1UL << 7)

static bool cpu_has_arm_crc(void)
{
#ifdef __ARM_FEATURE_CRC32
    return true;
#else
    return (getauxval(AT_HWCAP) & ARM_HWCAP_CRC32) != 0;
#endif
}

CTXZ_ARM_CRC static uint32_t crc_by_instruction(uint32_t crc, const uint8_t *p, size_t size)
{
    for (; size >= 8; p += 8, size -= 8)
        crc = CTXZ_ARM_CRC64(crc, load_le64(p));
    for (; size > 0; p++, size--)
        crc = CTXZ_ARM_CRC8(crc, *p);
    return crc;
}
#endif

uint32_t ctxz_crc32(uint32_t crc, const uint8_t *data, size_t size, bool simd)
{
    crc = ~crc;
#if defined(CTXZ_HAVE_AVX2)
    if (simd && size >= 64 && CTXZ_CPU_SUPPORTS("pclmul")) {
        const size_t whole = size & ~(size_t)63;
        crc = crc_by_folding(crc, data, whole);
        data += whole;
        size -= whole;
    }
#elif defined(CTXZ_ARM_CRC)
    if (simd && cpu_has_arm_crc())
        return ~crc_by_instruction(crc, data, size);
#else
    (void)simd;
#endif
    return ~crc_by_table(crc, data, size);
}
