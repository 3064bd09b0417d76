/* Magic numbers and endings, as docs/format.md lays them out. */
#include "file/boundary.h"

#define SIZES_AT (MAGIC_SIZE + 1) /* after the flags */

static const uint8_t magic[MAGIC_SIZE] = {MAGIC_BYTES};

const uint8_t ctxz_boundary_marker[MARKER_SIZE] = {MARKER_BYTES};

sight ctxz_boundary_sight(header *h, const uint8_t *bytes, size_t size)
{
    size_t matched = 0;
    while (matched < min_size(size, MAGIC_SIZE) && bytes[matched] == magic[matched])
        matched++;
    if (matched == MAGIC_SIZE) {
        const ctxz_status status = ctxz_header_read(h, bytes, size).status;
        return status == CTXZ_OK                ? SIGHT_HEADER
               : status == CTXZ_TRUNCATED_ERROR ? SIGHT_UNSURE
                                                : SIGHT_MAGIC;
    }
    if (matched == 0)
        return size == 0 ? SIGHT_UNSURE : SIGHT_OTHER;
    for (size_t at = matched; at < matched + SEAL_MIN; at++)
        if (at == size || bytes[at] != 0)
            return at == size ? SIGHT_UNSURE : SIGHT_OTHER;
    return SIGHT_MAGIC;
}

size_t ctxz_boundary_find(const uint8_t *bytes, size_t from, size_t size)
{
    for (size_t at = from; at < size; at++) {
        const uint8_t *first = memchr(bytes + at, MAGIC_FIRST, size - at);
        if (first == NULL)
            break;
        at = (size_t)(first - bytes);
        header h;
        if (ctxz_boundary_sight(&h, first, size - at) != SIGHT_OTHER)
            return at;
    }
    return size;
}

sight ctxz_boundary_sight_mended(const uint8_t *bytes, size_t size)
{
    uint8_t mended[CTXZ_HEADER_MAX];
    header h;
    size = min_size(size, sizeof mended);
    memcpy(mended, bytes, size);
    memcpy(mended, magic, MAGIC_SIZE);
    return ctxz_boundary_sight(&h, mended, size);
}

header ctxz_boundary_claimed_sizes(const uint8_t *bytes)
{
    return (header){.data_size = load_le64(bytes + SIZES_AT),
                    .frame_size = load_le64(bytes + SIZES_AT + sizeof(uint64_t))};
}

bool ctxz_boundary_has_end_mark(const uint8_t *ending)
{
    return ending[0] == END_MARK;
}
