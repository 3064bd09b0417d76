/*
 * A filter for x86 code. It adds the position to the operand of each call, so that all calls to one
 * function look alike. A byte depends only on those before it, so decoding can stop anywhere.
 */
#ifndef CTXZ_MODEL_MIX_CALLS_H
#define CTXZ_MODEL_MIX_CALLS_H

#include "model/mix/state.h"

#define CALL_OPCODE 0xe8
#define CALL_OPERAND_SIZE 4

/* Shorter segments are never filtered. */
#define CALLS_SEGMENT_MIN KIB

/* Code has a call in so many bytes, or more. */
#define BYTES_PER_CALL 512

/* A real call goes at least so far, and less than so far, in either direction. */
#define CALL_DISTANCE_MIN 256
#define CALL_DISTANCE_MAX (32 * MIB)

/* Whether real calls are common, and outnumber the other bytes that look like their opcode. */
CTXZ_INLINE bool calls_are_common(const uint8_t *in, size_t size)
{
    size_t calls = 0, others = 0;
    const uint8_t *end = in + size - CALL_OPERAND_SIZE;
    for (const uint8_t *at = in;
         at < end && (at = memchr(at, CALL_OPCODE, (size_t)(end - at))) != NULL; at++) {
        const uint32_t operand = load_le32(at + 1);
        const uint32_t distance = min_u32(operand, 0 - operand);
        const bool real = distance >= CALL_DISTANCE_MIN && distance < CALL_DISTANCE_MAX;
        calls += real;
        others += !real;
    }
    return calls > others && calls > size / BYTES_PER_CALL;
}

CTXZ_INLINE void calls_filter(call_filter *f, uint8_t *bytes, size_t size, const bool undo)
{
    for (size_t i = 0; i < size; i++) {
        f->position++;
        if (f->left > 0) {
            const uint32_t plain = undo ? (uint8_t)(bytes[i] - f->carry) : bytes[i];
            const uint32_t sum = plain + f->carry;
            bytes[i] = (uint8_t)(undo ? plain : sum);
            f->carry = sum >> 8;
            f->left--;
        } else if (bytes[i] == CALL_OPCODE) {
            f->left = CALL_OPERAND_SIZE;
            f->carry = f->position;
        }
    }
}

#endif
