/* The heads of the records that follow a header. */
#include "stream/scan.h"

/* First bytes. Those of a raw header, 0x06, 0x07, 0x0e and 0x0f, are among them too. */
enum {
    CODE_MARKER = 0x00,
    CODE_END = END_MARK,
    CODE_STORED = 0x02, /* these three are followed by a varint size */
    CODE_SKIMMED = 0x03,
    CODE_LAST = 0x04,
    CODE_STORED_FULL = 0x08, /* these three hold a full segment */
    CODE_SKIMMED_FULL = 0x09,
    CODE_COUNT_FULL = PAYLOAD_FIRST, /* and the next SHORT_MAX codes count from 1 */
    CODE_COUNT_NEAR = 0xd0,          /* the last count, less NEAR_BELOW, and upward */
    CODE_COUNT_PAIR = 0xf0,          /* with one more byte, upward from SHORT_MAX + 1 */
    CODE_COUNT_VARINT = 0xff,
    CODE_LENGTH_ONE = PAYLOAD_FIRST, /* where segments are checked, these take the counts' place */
    CODE_LENGTH_VARINT = 0xff
};

enum {
    SHORT_MAX = CODE_COUNT_NEAR - CODE_COUNT_FULL - 1,
    NEAR_CODES = CODE_COUNT_PAIR - CODE_COUNT_NEAR,
    NEAR_BELOW = NEAR_CODES / 2,
    PAIR_VALUES = (CODE_COUNT_VARINT - CODE_COUNT_PAIR) * 256
};

static const uint8_t marker[MARKER_SIZE] = {MARKER_BYTES};

static uint8_t *put_count(uint8_t *out, uint32_t count, const record_context *context)
{
    const uint32_t near = count + NEAR_BELOW - context->last_count;
    const uint32_t pair = count - (SHORT_MAX + 1);
    if (count == context->segment) {
        *out++ = CODE_COUNT_FULL;
    } else if (count <= SHORT_MAX) {
        *out++ = (uint8_t)(CODE_COUNT_FULL + count);
    } else if (near < NEAR_CODES) {
        *out++ = (uint8_t)(CODE_COUNT_NEAR + near);
    } else if (pair < PAIR_VALUES) {
        *out++ = (uint8_t)(CODE_COUNT_PAIR + (pair >> 8));
        *out++ = (uint8_t)pair;
    } else {
        *out++ = CODE_COUNT_VARINT;
        out = put_varint(out, count);
    }
    return out;
}

static uint32_t scan_count(scanner *s, uint32_t code, const record_context *context)
{
    if (code == CODE_COUNT_FULL)
        return context->segment;
    if (code < CODE_COUNT_NEAR)
        return code - CODE_COUNT_FULL;
    if (code < CODE_COUNT_PAIR)
        return context->last_count + (code - CODE_COUNT_NEAR) - NEAR_BELOW;
    if (code < CODE_COUNT_VARINT)
        return SHORT_MAX + 1 + ((code - CODE_COUNT_PAIR) << 8 | scan_byte(s));
    return scan_varint(s);
}

size_t ctxz_record_write(record r, const record_context *context, uint8_t *out)
{
    const bool skimmed = r.kind == RECORD_SKIMMED;
    switch (r.kind) {
    case RECORD_MARKER:
        memcpy(out, marker, sizeof marker);
        return sizeof marker;
    case RECORD_END:
        *out = CODE_END;
        return 1;
    case RECORD_STORED:
    case RECORD_SKIMMED:
        if (r.size == context->segment) {
            *out = skimmed ? CODE_SKIMMED_FULL : CODE_STORED_FULL;
            return 1;
        }
        *out = skimmed ? CODE_SKIMMED : CODE_STORED;
        return (size_t)(put_varint(out + 1, r.size) - out);
    case RECORD_LAST:
        *out = CODE_LAST;
        return (size_t)(put_varint(out + 1, r.size) - out);
    case RECORD_COUNTED:
        return (size_t)(put_count(out, r.size, context) - out);
    case RECORD_CHECKED:
        if (r.size <= CODE_LENGTH_VARINT - CODE_LENGTH_ONE) {
            *out = (uint8_t)(CODE_LENGTH_ONE + r.size - 1);
            return 1;
        }
        *out = CODE_LENGTH_VARINT;
        return (size_t)(put_varint(out + 1, r.size) - out);
    case RECORD_HEADER:
    case RECORD_PAYLOAD:
        break;
    }
    return 0;
}

static record scan_record(scanner *s, const record_context *context)
{
    const uint8_t code = scan_byte(s);
    if (code >= CODE_LENGTH_ONE && context->checked)
        return (record){RECORD_CHECKED,
                        code == CODE_LENGTH_VARINT ? scan_varint(s) : code + 1U - CODE_LENGTH_ONE};
    if (code >= PAYLOAD_FIRST && !context->self_delimiting)
        return (record){RECORD_COUNTED, scan_count(s, code, context)};
    if (code >= PAYLOAD_FIRST || starts_raw_header(code)) {
        s->result.size = 0;
        return (record){code >= PAYLOAD_FIRST ? RECORD_PAYLOAD : RECORD_HEADER, context->segment};
    }
    switch (code) {
    case CODE_MARKER:
        for (size_t i = 1; i < sizeof marker; i++)
            if (scan_byte(s) != marker[i])
                scan_fail(s, CTXZ_DATA_ERROR, "a flush marker is corrupt");
        return (record){RECORD_MARKER, 0};
    case CODE_STORED:
        return (record){RECORD_STORED, scan_varint(s)};
    case CODE_SKIMMED:
        return (record){RECORD_SKIMMED, scan_varint(s)};
    case CODE_LAST:
        return (record){RECORD_LAST, scan_varint(s)};
    case CODE_STORED_FULL:
        return (record){RECORD_STORED, context->segment};
    case CODE_SKIMMED_FULL:
        return (record){RECORD_SKIMMED, context->segment};
    default:
        if (code != CODE_END)
            scan_fail(s, CTXZ_DATA_ERROR, "a segment is of an unknown kind");
        return (record){RECORD_END, 0};
    }
}

parsed ctxz_record_read(record *r, const record_context *context, const uint8_t *in, size_t size)
{
    scanner s = {.in = in, .size = size};
    *r = scan_record(&s, context);
    if (context->checked && record_is_segment(r->kind))
        scan_fail(&s, CTXZ_DATA_ERROR, "a segment lacks its check");
    const uint32_t most = context->segment + (r->kind == RECORD_CHECKED ? RECORD_HEAD_MAX : 0);
    if (r->kind != RECORD_MARKER && r->kind != RECORD_END && r->size - 1 >= most)
        scan_fail(&s, CTXZ_DATA_ERROR, "a segment is empty or longer than the header allows");
    return s.result;
}
