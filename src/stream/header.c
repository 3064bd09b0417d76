/* The raw header, and the container's header around it. */
#include "stream/crc32.h"
#include "stream/scan.h"

static const uint8_t magic[] = {MAGIC_BYTES};

enum {
    FLAG_SIZES = 0x01,
    FLAG_CONTINUATION = 0x02
};

/* A model byte is revision << ID_BITS | id. */
#define ID_BITS 5
#define ID_MASK 0x1fU

/*
 * A stream with checks has a prefix: a plain signature, an id that no model has, and a code for the
 * check's size. No record starts with such a code, so no one damaged byte can hide the prefix.
 */
#define ID_CHECKED 0x1f
#define CHECK_CODE_FIRST 0x0a
#define CHECK_CODES 3

/* One byte holds a value below SMALL_VALUES, or 4 to 7 times a power of two from 256. */
#define SMALL_VALUES 32

static uint32_t short_value(unsigned code)
{
    return code < SMALL_VALUES ? code : (UINT32_C(4) + (code & 3)) << (code / 4 - 2);
}

static uint8_t *put_value(uint8_t *out, uint32_t value)
{
    for (uint8_t code = 0; code < 0x80; code++)
        if (short_value(code) == value) {
            *out = code;
            return out + 1;
        }
    *out = (uint8_t)(value | 0x80);
    return put_varint(out + 1, value >> 7);
}

static uint32_t scan_value(scanner *s, uint64_t min, uint64_t max)
{
    const uint8_t code = scan_byte(s);
    const uint64_t value =
        code < 0x80 ? short_value(code) : (code & 0x7fU) | (uint64_t)scan_varint(s) << 7;
    if (value >= min && value <= max)
        return (uint32_t)value;
    scan_fail(s, CTXZ_DATA_ERROR, "the header gives the model a setting outside its range");
    return (uint32_t)min;
}

bool ctxz_header_can_be_brief(const header *h)
{
    const model *m = codec_model(&h->codec);
    return h->raw && h->has_dictionary && h->check == 0 && m->id == ID_MIX && m->revision <= 1;
}

static uint8_t *put_raw_header(const header *h, uint8_t *out)
{
    const model *m = codec_model(&h->codec);
    const model_config *config = &h->codec.config;

    /* Bit 0 stands for the segment size, and bit 1 + i for key i. */
    uint32_t changed = config->segment != ctxz_codec_default_segment(&h->codec);
    for (size_t i = 0; i < m->info.key_count; i++)
        changed |= (uint32_t)(config->value[i] != m->info.keys[i].default_value) << (1 + i);

    if (h->check != 0) {
        *out++ = RAW_SIGNATURE;
        *out++ = ID_CHECKED;
        *out++ = (uint8_t)(CHECK_CODE_FIRST + floor_log2(h->check));
    }
    const unsigned brief = RAW_BRIEF | (m->revision != 0 ? RAW_BRIEF_REVISED : 0);
    *out++ = (uint8_t)(RAW_SIGNATURE | (h->has_dictionary ? RAW_DICTIONARY : 0U) |
                       (changed != 0 ? RAW_VALUES : 0U) | (h->brief ? brief : 0U));
    if (!h->brief)
        *out++ = (uint8_t)(m->revision << ID_BITS | m->id);
    if (changed != 0)
        out = put_varint(out, changed);
    for (size_t i = 0; i < m->info.key_count; i++)
        if ((changed >> (1 + i) & 1) != 0)
            out = put_value(out, config->value[i]);
    if ((changed & 1) != 0)
        out = put_value(out, config->segment);
    if (h->has_dictionary || m->id == ID_PROFILE) {
        store_le32(out, h->has_dictionary ? h->dictionary_id : h->profile_id);
        out += 4;
    }
    return out;
}

uint32_t ctxz_header_digest(const header *h)
{
    uint8_t bytes[CTXZ_HEADER_MAX];
    return ctxz_crc32(0, bytes, (size_t)(put_raw_header(h, bytes) - bytes), false);
}

size_t ctxz_header_write(const header *h, uint8_t *out)
{
    if (h->raw)
        return (size_t)(put_raw_header(h, out) - out);

    memcpy(out, magic, sizeof magic);
    uint8_t *p = out + sizeof magic;
    *p++ =
        (uint8_t)((h->has_sizes ? FLAG_SIZES : 0) | (h->is_continuation ? FLAG_CONTINUATION : 0));
    if (h->has_sizes) {
        store_le64(p, h->data_size);
        store_le64(p + 8, h->frame_size);
        p += 16;
    }
    if (h->is_continuation) {
        store_le16(p, h->link);
        p += 2;
    }
    const size_t size = (size_t)(put_raw_header(h, p) - out);
    store_le16(out + size, (uint16_t)ctxz_crc32(0, out, size, false));
    return size + 2;
}

static void scan_check_prefix(scanner *s, header *h)
{
    const size_t at = s->result.size;
    if (s->size - at < 2 || s->in[at] != RAW_SIGNATURE || s->in[at + 1] != ID_CHECKED)
        return;
    s->result.size += 2;
    const unsigned code = scan_byte(s) - (unsigned)CHECK_CODE_FIRST;
    if (code < CHECK_CODES)
        h->check = (uint8_t)(1U << code);
    else
        scan_fail(s, CTXZ_FORMAT_ERROR,
                  "the stream is too new, or corrupt: its check is unknown to this release");
}

static void scan_codec(scanner *s, header *h, uint32_t row, bool has_values)
{
    h->codec = ctxz_codec_defaults(row);
    const ctxz_model_info *info = &codec_model(&h->codec)->info;
    const uint32_t changed = has_values ? scan_varint(s) : 0;
    if (changed >> (1 + info->key_count) != 0)
        scan_fail(s, CTXZ_FORMAT_ERROR,
                  "the stream is too new, or corrupt: a setting is unknown to this release");
    for (size_t i = 0; i < info->key_count; i++)
        if ((changed >> (1 + i) & 1) != 0)
            h->codec.config.value[i] = scan_value(s, info->keys[i].min, info->keys[i].max);
    h->codec.config.segment = (changed & 1) != 0 ? scan_value(s, SEGMENT_MIN, SEGMENT_MAX)
                                                 : ctxz_codec_default_segment(&h->codec);
    if (ctxz_codec_check(&h->codec) != NULL || (h->check != 0 && ctxz_codec_is_retired(&h->codec)))
        scan_fail(s, CTXZ_DATA_ERROR, "the header gives the model settings that conflict");
}

static void scan_raw_header(scanner *s, header *h)
{
    scan_check_prefix(s, h);
    const bool is_start = s->result.size == 0;
    const uint8_t first = scan_byte(s);
    h->brief = is_start && (first & ~(RAW_VALUES | RAW_BRIEF_REVISED)) ==
                               (RAW_SIGNATURE | RAW_DICTIONARY | RAW_BRIEF);
    if (!h->brief && !starts_raw_header(first))
        scan_fail(s, is_start ? CTXZ_FORMAT_ERROR : CTXZ_DATA_ERROR,
                  is_start ? "not a ctxz stream" : "the header is corrupt");
    const unsigned name = !h->brief                          ? scan_byte(s)
                          : (first & RAW_BRIEF_REVISED) != 0 ? 1U << ID_BITS | ID_MIX
                                                             : ID_MIX;
    const unsigned id = name & ID_MASK, revision = name >> ID_BITS;
    const uint32_t row = ctxz_registry_find(id, revision);
    if (row == ROW_AUTO) {
        scan_fail(s, CTXZ_FORMAT_ERROR, ctxz_registry_why_missing(id, revision));
        return;
    }
    scan_codec(s, h, row, (first & RAW_VALUES) != 0);

    h->has_dictionary = (first & RAW_DICTIONARY) != 0;
    if (h->has_dictionary && (id == ID_PROFILE || h->is_continuation))
        scan_fail(s, CTXZ_DATA_ERROR, "the header names a dictionary where none can be");
    if (h->has_dictionary)
        h->dictionary_id = (uint32_t)scan_le(s, 4);
    else if (id == ID_PROFILE)
        h->profile_id = (uint32_t)scan_le(s, 4);
}

parsed ctxz_header_read(header *h, const uint8_t *in, size_t size)
{
    scanner s = {.in = in, .size = size};
    *h = (header){.raw = size == 0 || in[0] != magic[0]};
    if (h->raw) {
        scan_raw_header(&s, h);
        return s.result;
    }

    for (size_t i = 0; i < sizeof magic; i++)
        if (scan_byte(&s) != magic[i])
            scan_fail(&s, CTXZ_FORMAT_ERROR, "not a ctxz stream");
    const uint8_t flags = scan_byte(&s);
    if ((flags & ~(FLAG_SIZES | FLAG_CONTINUATION)) != 0)
        scan_fail(&s, CTXZ_FORMAT_ERROR,
                  "the stream is too new, or corrupt: its container has a feature unknown to "
                  "this release");
    h->has_sizes = (flags & FLAG_SIZES) != 0;
    if (h->has_sizes) {
        h->data_size = scan_le(&s, 8);
        h->frame_size = scan_le(&s, 8);
    }
    h->is_continuation = (flags & FLAG_CONTINUATION) != 0;
    if (h->is_continuation && h->has_sizes)
        scan_fail(&s, CTXZ_DATA_ERROR, "the header is corrupt: no frame is a continuation");
    if (h->is_continuation)
        h->link = (uint16_t)scan_le(&s, 2);
    scan_raw_header(&s, h);
    const uint16_t check = (uint16_t)ctxz_crc32(0, in, s.result.size, false);
    if (scan_le(&s, 2) != check)
        scan_fail(&s, CTXZ_DATA_ERROR, "the container's header fails its check");
    return s.result;
}

bool ctxz_header_starts_container(const uint8_t *in, size_t size)
{
    header h;
    return ctxz_header_read(&h, in, size).status == CTXZ_OK && !h.raw;
}
