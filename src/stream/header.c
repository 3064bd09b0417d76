/* The raw header, and the container's header around it. */
#include "stream/crc32.h"
#include "stream/scan.h"

static const uint8_t magic[] = {0xc7, 'T', 'X', 'Z'};

enum {
    FLAG_SIZES = 0x01
};

/* The model that a brief header implies: mix, at revision 0. */
#define BRIEF_MODEL 0x02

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

static uint8_t model_name(const model *m)
{
    return (uint8_t)(m->revision << 5 | m->id);
}

bool ctxz_header_can_be_brief(const header *h)
{
    return h->raw && h->has_dictionary &&
           model_name(ctxz_registry_model(h->codec.row, false)) == BRIEF_MODEL;
}

static uint8_t *put_raw_header(const header *h, uint8_t *out)
{
    const model *m = ctxz_registry_model(h->codec.row, false);
    const model_config *config = &h->codec.config;

    /* Bit 0 stands for the segment size, and bit 1 + i for key i. */
    uint32_t changed = config->segment != ctxz_codec_default_segment(&h->codec);
    for (size_t i = 0; i < m->info.key_count; i++)
        changed |= (uint32_t)(config->value[i] != m->info.keys[i].default_value) << (1 + i);

    *out++ = (uint8_t)(RAW_SIGNATURE | (h->has_dictionary ? RAW_DICTIONARY : 0) |
                       (changed != 0 ? RAW_VALUES : 0) | (h->brief ? RAW_BRIEF : 0));
    if (!h->brief)
        *out++ = model_name(m);
    if (changed != 0)
        out = put_varint(out, changed);
    for (size_t i = 0; i < m->info.key_count; i++)
        if ((changed >> (1 + i) & 1) != 0)
            out = put_value(out, config->value[i]);
    if ((changed & 1) != 0)
        out = put_value(out, config->segment);
    if (h->has_dictionary) {
        store_le32(out, h->dictionary_id);
        out += 4;
    }
    return out;
}

size_t ctxz_header_write(const header *h, uint8_t *out)
{
    if (h->raw)
        return (size_t)(put_raw_header(h, out) - out);

    memcpy(out, magic, sizeof magic);
    uint8_t *p = out + sizeof magic;
    *p++ = h->has_sizes ? FLAG_SIZES : 0;
    if (h->has_sizes) {
        store_le64(p, h->data_size);
        store_le64(p + 8, h->frame_size);
        p += 16;
    }
    const size_t size = (size_t)(put_raw_header(h, p) - out);
    store_le16(out + size, (uint16_t)ctxz_crc32(0, out, size, false));
    return size + 2;
}

static void scan_raw_header(scanner *s, header *h)
{
    const uint8_t first = scan_byte(s);
    h->brief = h->raw && (first & ~RAW_VALUES) == (RAW_SIGNATURE | RAW_DICTIONARY | RAW_BRIEF);
    if (!h->brief && !starts_raw_header(first))
        scan_fail(s, h->raw ? CTXZ_FORMAT_ERROR : CTXZ_DATA_ERROR,
                  h->raw ? "not a ctxz stream" : "the container's header is corrupt");
    const uint8_t name = h->brief ? BRIEF_MODEL : scan_byte(s);
    const uint32_t row = ctxz_registry_find(name & 0x1fU, name >> 5);
    if (row == ROW_AUTO) {
        scan_fail(s, CTXZ_FORMAT_ERROR,
                  "the stream's model or revision is unknown to this release");
        return;
    }

    const ctxz_model_info *info = ctxz_model_at(row);
    const uint32_t changed = (first & RAW_VALUES) != 0 ? scan_varint(s) : 0;
    if (changed >> (1 + info->key_count) != 0)
        scan_fail(s, CTXZ_FORMAT_ERROR, "the header has a setting unknown to this release");
    h->codec = ctxz_codec_defaults(row);
    for (size_t i = 0; i < info->key_count; i++)
        if ((changed >> (1 + i) & 1) != 0)
            h->codec.config.value[i] = scan_value(s, info->keys[i].min, info->keys[i].max);
    h->codec.config.segment = (changed & 1) != 0 ? scan_value(s, SEGMENT_MIN, SEGMENT_MAX)
                                                 : ctxz_codec_default_segment(&h->codec);
    if (ctxz_codec_check(&h->codec) != NULL)
        scan_fail(s, CTXZ_DATA_ERROR, "the header gives the model settings that conflict");
    h->has_dictionary = (first & RAW_DICTIONARY) != 0;
    if (h->has_dictionary)
        h->dictionary_id = (uint32_t)scan_le(s, 4);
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
    if ((flags & ~FLAG_SIZES) != 0)
        scan_fail(&s, CTXZ_FORMAT_ERROR, "the container has a feature unknown to this release");
    h->has_sizes = (flags & FLAG_SIZES) != 0;
    if (h->has_sizes) {
        h->data_size = scan_le(&s, 8);
        h->frame_size = scan_le(&s, 8);
    }
    scan_raw_header(&s, h);
    const uint16_t check = (uint16_t)ctxz_crc32(0, in, s.result.size, false);
    if (scan_le(&s, 2) != check)
        scan_fail(&s, CTXZ_DATA_ERROR, "the container's header fails its check");
    return s.result;
}
