#include "history.h"

#define CRC_POLYNOMIAL UINT32_C(0xedb88320)

bool history_init(history *h, z_streamp strm, size_t capacity)
{
    *h = (history){.ring = stream_allocate(strm, capacity)};
    h->capacity = h->ring != NULL ? capacity : 0;
    return h->ring != NULL;
}

bool history_copy(history *copy, z_streamp strm, const history *h)
{
    *copy = *h;
    if (h->ring == NULL)
        return true;
    copy->ring = stream_allocate(strm, h->capacity);
    if (copy->ring != NULL)
        memcpy(copy->ring, h->ring, h->size);
    return copy->ring != NULL;
}

void history_clear(history *h)
{
    h->size = h->end = 0;
}

void history_append(history *h, const uint8_t *data, size_t size)
{
    if (size >= h->capacity) {
        data += size - h->capacity;
        size = h->capacity;
        h->end = 0;
    }
    if (size == 0)
        return;
    const size_t first = smaller(size, h->capacity - h->end);
    memcpy(h->ring + h->end, data, first);
    memcpy(h->ring, data + first, size - first);
    h->end = (h->end + size) & (h->capacity - 1);
    h->size = smaller(h->size + size, h->capacity);
}

static void reverse(uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size / 2; i++) {
        const uint8_t byte = bytes[i];
        bytes[i] = bytes[size - 1 - i];
        bytes[size - 1 - i] = byte;
    }
}

const uint8_t *history_bytes(history *h)
{
    if (h->size == h->capacity && h->end > 0) {
        reverse(h->ring, h->end);
        reverse(h->ring + h->end, h->size - h->end);
        reverse(h->ring, h->size);
        h->end = 0;
    }
    return h->ring;
}

int history_get(history *h, Bytef *out, uInt *size)
{
    if (out != NULL && h->size > 0)
        memcpy(out, history_bytes(h), h->size);
    if (size != NULL)
        *size = (uInt)h->size;
    return Z_OK;
}

/* The CRC register as it was before it took in `byte`. */
static uint32_t crc_undo(uint32_t crc, uint8_t byte)
{
    for (int bit = 0; bit < 8; bit++)
        crc = crc >> 31 != 0 ? (crc ^ CRC_POLYNOMIAL) << 1 | 1 : crc << 1;
    return crc ^ byte;
}

/*
 * Running the CRC backwards from `id` tries every length in one pass. A wrong length can match by
 * chance, so the likely ones win: everything, then a writer's smaller window.
 */
size_t history_find(history *h, uint32_t id)
{
    const uint8_t *bytes = history_bytes(h);
    if (ctxz_dictionary_id(bytes, h->size) == id)
        return h->size;
    size_t found = 0;
    uint32_t crc = ~id;
    for (size_t length = 1; length < h->size; length++) {
        crc = crc_undo(crc, bytes[h->size - length]);
        if (crc == UINT32_MAX) {
            found = length;
            if ((length & (length - 1)) == 0)
                break;
        }
    }
    return found;
}
