#include "wrapper.h"

enum {
    ZLIB_HAS_DICTIONARY = 0x20,
    ZLIB_HEADER_MODULUS = 31,

    GZIP_IS_TEXT = 0x01,
    GZIP_HAS_CRC = 0x02,
    GZIP_HAS_EXTRA = 0x04,
    GZIP_HAS_NAME = 0x08,
    GZIP_HAS_COMMENT = 0x10,
    GZIP_SLOWEST = 2,
    GZIP_FASTEST = 4,
    GZIP_UNIX = 3
};

static uint8_t *put_little(uint8_t *out, uLong value, unsigned bytes)
{
    for (unsigned i = 0; i < bytes; i++)
        *out++ = (uint8_t)(value >> (8 * i));
    return out;
}

static uint8_t *put_big(uint8_t *out, uLong value, unsigned bytes)
{
    while (bytes-- > 0)
        *out++ = (uint8_t)(value >> (8 * bytes));
    return out;
}

static const uint8_t *part_bytes(const wrapper_queue *q, size_t part)
{
    return part == PART_FIXED ? q->fixed : part == PART_HEADER_CRC ? q->header_crc : q->field[part];
}

static bool is_fastest(const deflate_settings *s)
{
    return s->level < 2 || s->strategy >= Z_HUFFMAN_ONLY;
}

static void queue_zlib(wrapper_queue *q, const deflate_settings *s, const uLong *dictionary_id)
{
    const uLong effort = is_fastest(s)               ? 0
                         : s->level < DEFAULT_LEVEL  ? 1
                         : s->level == DEFAULT_LEVEL ? 2
                                                     : 3;
    uLong header = (uLong)(s->window_bits - 8) << 12 | Z_DEFLATED << 8 | effort << 6 |
                   (dictionary_id != NULL ? ZLIB_HAS_DICTIONARY : 0);
    header += ZLIB_HEADER_MODULUS - header % ZLIB_HEADER_MODULUS;
    uint8_t *out = put_big(q->fixed, header, 2);
    if (dictionary_id != NULL)
        out = put_big(out, *dictionary_id, CHECK_SIZE);
    q->size[PART_FIXED] = (size_t)(out - q->fixed);
}

static void queue_string(wrapper_queue *q, wrapper_part part, const Bytef *string)
{
    q->field[part] = string;
    q->size[part] = string != NULL ? strlen((const char *)string) + 1 : 0;
}

static void queue_gzip(wrapper_queue *q, const deflate_settings *s, const gz_header *h)
{
    uint8_t *out = q->fixed;
    *out++ = GZIP_ID1;
    *out++ = GZIP_ID2;
    *out++ = Z_DEFLATED;
    *out++ =
        (uint8_t)((h->text ? GZIP_IS_TEXT : 0) | (h->hcrc ? GZIP_HAS_CRC : 0) |
                  (h->extra != NULL ? GZIP_HAS_EXTRA : 0) | (h->name != NULL ? GZIP_HAS_NAME : 0) |
                  (h->comment != NULL ? GZIP_HAS_COMMENT : 0));
    out = put_little(out, h->time, 4);
    *out++ = s->level == Z_BEST_COMPRESSION ? GZIP_SLOWEST : is_fastest(s) ? GZIP_FASTEST : 0;
    *out++ = (uint8_t)h->os;
    if (h->extra != NULL) {
        out = put_little(out, h->extra_len, 2);
        q->field[PART_EXTRA] = h->extra;
        q->size[PART_EXTRA] = (uint16_t)h->extra_len;
    }
    q->size[PART_FIXED] = (size_t)(out - q->fixed);
    queue_string(q, PART_NAME, h->name);
    queue_string(q, PART_COMMENT, h->comment);

    if (h->hcrc) {
        uLong crc = 0;
        for (size_t part = 0; part < PART_HEADER_CRC; part++)
            crc = wrapper_update_check(WRAPPER_GZIP, crc, part_bytes(q, part), q->size[part]);
        (void)put_little(q->header_crc, crc, sizeof q->header_crc);
        q->size[PART_HEADER_CRC] = sizeof q->header_crc;
    }
}

void wrapper_queue_header(wrapper_queue *q, const deflate_settings *settings,
                          const uLong *dictionary_id, const gz_header *gzip)
{
    static const gz_header plain = {.os = GZIP_UNIX};
    *q = (wrapper_queue){0};
    if (settings->wrapper == WRAPPER_ZLIB)
        queue_zlib(q, settings, dictionary_id);
    else if (settings->wrapper == WRAPPER_GZIP)
        queue_gzip(q, settings, gzip != NULL ? gzip : &plain);
    for (size_t part = 0; part < PART_COUNT; part++)
        q->total += q->size[part];
}

size_t wrapper_trailer(wrapper_kind kind, uLong check, uint32_t data_size, uint8_t out[TRAILER_MAX])
{
    const uint8_t *end = out;
    if (kind == WRAPPER_ZLIB)
        end = put_big(out, check, CHECK_SIZE);
    else if (kind == WRAPPER_GZIP)
        end = put_little(put_little(out, check, CHECK_SIZE), data_size, sizeof data_size);
    return (size_t)(end - out);
}

void wrapper_queue_trailer(wrapper_queue *q, wrapper_kind kind, uLong check, uint32_t data_size)
{
    *q = (wrapper_queue){0};
    q->total = q->size[PART_FIXED] = wrapper_trailer(kind, check, data_size, q->fixed);
}

bool wrapper_send(wrapper_queue *q, z_streamp strm)
{
    size_t part_end = 0;
    for (size_t part = 0; q->sent < q->total && strm->avail_out > 0; part++) {
        part_end += q->size[part];
        if (q->sent < part_end) {
            const size_t left = part_end - q->sent;
            const size_t count = smaller(left, strm->avail_out);
            memcpy(strm->next_out, part_bytes(q, part) + (q->size[part] - left), count);
            stream_gave(strm, count);
            q->sent += count;
        }
    }
    return q->sent == q->total;
}

uLong wrapper_first_check(wrapper_kind kind)
{
    return kind == WRAPPER_GZIP ? 0 : 1;
}

uLong wrapper_update_check(wrapper_kind kind, uLong check, const uint8_t *data, size_t size)
{
    if (kind == WRAPPER_RAW || size == 0)
        return check;
    return kind == WRAPPER_GZIP ? crc32_z(check, data, size) : adler32_z(check, data, size);
}
