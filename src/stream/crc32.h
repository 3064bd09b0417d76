#ifndef CTXZ_STREAM_CRC32_H
#define CTXZ_STREAM_CRC32_H

#include "coder/base.h"

/* Extends `crc`, which starts at 0, over `data`. */
uint32_t ctxz_crc32(uint32_t crc, const uint8_t *data, size_t size, bool simd);

#endif
