/*
 * CRC-32 as in gzip. On x86-64 long inputs are folded with carry-less multiplication, and ARM has
 * instructions for the whole job. The rest goes through tables: eight bytes at a time, or one in a
 * minimal build.
 */
#include "stream/crc32.h"

/* The CRC is linear, so a table follows from its entries for the eight single bits. */
#define SPAN2(x, a) (x), (x) ^ (a)
#define SPAN4(x, a, b) SPAN2(x, a), SPAN2((x) ^ (b), a)
#define SPAN8(x, a, b, c) SPAN4(x, a, b), SPAN4((x) ^ (c), a, b)
#define SPAN16(x, a, b, c, d) SPAN8(x, a, b, c), SPAN8((x) ^ (d), a, b, c)
#define SPAN32(x, a, b, c, d, e) SPAN16(x, a, b, c, d), SPAN16((x) ^ (e), a, b, c, d)
#define SPAN64(x, a, b, c, d, e, f) SPAN32(x, a, b, c, d, e), SPAN32((x) ^ (f), a, b, c, d, e)
#define SPAN128(x, a, b, c, d, e, f, g) \
    SPAN64(x, a, b, c, d, e, f), SPAN64((x) ^ (g), a, b, c, d, e, f)
#define TABLE(a, b, c, d, e, f, g, h)                                     \
    {                                                                     \
        SPAN128(0U, a, b, c, d, e, f, g), SPAN128(h, a, b, c, d, e, f, g) \
    }

/* table[k][b]: the remainder of byte b followed by k zero bytes. */
static const uint32_t table[][256] = {
    TABLE(0x77073096U, 0xee0e612cU, 0x076dc419U, 0x0edb8832U, 0x1db71064U, 0x3b6e20c8U, 0x76dc4190U,
          0xedb88320U),
#ifndef CTXZ_MINIMAL
    TABLE(0x191b3141U, 0x32366282U, 0x646cc504U, 0xc8d98a08U, 0x4ac21251U, 0x958424a2U, 0xf0794f05U,
          0x3b83984bU),
    TABLE(0x01c26a37U, 0x0384d46eU, 0x0709a8dcU, 0x0e1351b8U, 0x1c26a370U, 0x384d46e0U, 0x709a8dc0U,
          0xe1351b80U),
    TABLE(0xb8bc6765U, 0xaa09c88bU, 0x8f629757U, 0xc5b428efU, 0x5019579fU, 0xa032af3eU, 0x9b14583dU,
          0xed59b63bU),
    TABLE(0x3d6029b0U, 0x7ac05360U, 0xf580a6c0U, 0x30704bc1U, 0x60e09782U, 0xc1c12f04U, 0x58f35849U,
          0xb1e6b092U),
    TABLE(0xcb5cd3a5U, 0x4dc8a10bU, 0x9b914216U, 0xec53826dU, 0x03d6029bU, 0x07ac0536U, 0x0f580a6cU,
          0x1eb014d8U),
    TABLE(0xa6770bb4U, 0x979f1129U, 0xf44f2413U, 0x33ef4e67U, 0x67de9cceU, 0xcfbd399cU, 0x440b7579U,
          0x8816eaf2U),
    TABLE(0xccaa009eU, 0x4225077dU, 0x844a0efaU, 0xd3e51bb5U, 0x7cbb312bU, 0xf9766256U, 0x299dc2edU,
          0x533b85daU),
#endif
};

static uint32_t crc_by_table(uint32_t crc, const uint8_t *p, size_t size)
{
#ifndef CTXZ_MINIMAL
    for (; size >= 8; p += 8, size -= 8) {
        const uint64_t word = load_le64(p) ^ crc;
        crc = 0;
        CTXZ_UNROLL(8)
        for (unsigned i = 0; i < 8; i++)
            crc ^= table[7 - i][(word >> (8 * i)) & 0xff];
    }
#endif
    for (; size > 0; p++, size--)
        crc = (crc >> 8) ^ table[0][(crc ^ *p) & 0xff];
    return crc;
}

#ifdef CTXZ_HAVE_AVX2
#include <immintrin.h>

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
