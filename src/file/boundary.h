/* What bytes look like where one stream may end and the next begin, with no decoder to ask. */
#ifndef CTXZ_FILE_BOUNDARY_H
#define CTXZ_FILE_BOUNDARY_H

#include "file/queue.h"

#define MAGIC_SIZE 4

/* The fewest zeros that stop a stream in mid-record. A trailer's own length ends in fewer. */
#define SEAL_MIN 8

/* An ending is a trailer and the byte before it, which is most often the end mark. */
#define ENDING_SIZE (1 + CTXZ_TRAILER_SIZE)

typedef enum sight {
    SIGHT_OTHER,
    SIGHT_UNSURE, /* too few bytes to tell */
    SIGHT_MAGIC,  /* a header that is bad, or that was torn and then sealed */
    SIGHT_HEADER  /* the whole and valid header of a container */
} sight;

extern const uint8_t ctxz_boundary_marker[MARKER_SIZE];

/* What the bytes begin with. *h is set for SIGHT_HEADER. */
sight ctxz_boundary_sight(header *h, const uint8_t *bytes, size_t size);

/* The first place from `from` on that is not SIGHT_OTHER, or `size`. */
size_t ctxz_boundary_find(const uint8_t *bytes, size_t from, size_t size);

/* As ctxz_boundary_sight, were the first bytes the magic number. */
sight ctxz_boundary_sight_mended(const uint8_t *bytes, size_t size);

/* The sizes where a frame's header has them, however damaged it is. It reads CTXZ_HEADER_MAX. */
header ctxz_boundary_claimed_sizes(const uint8_t *bytes);

static inline uint64_t ending_length(const uint8_t *ending)
{
    return load_le64(ending + ENDING_SIZE - sizeof(uint64_t));
}

/* True of every finished container that has data, and of coded bytes 1 time in 2^24. */
static inline bool resembles_ending(const uint8_t *ending)
{
    return ending_length(ending) - 1 < (UINT64_C(1) << 40);
}

/* Whether the ending has the end mark, which it lacks after a check or a stored last segment. */
bool ctxz_boundary_has_end_mark(const uint8_t *ending);

/* Whether a frame with this ending was finished. A seal has zeros in the place of both fields. */
static inline bool ends_frame(const header *h, const uint8_t *ending)
{
    return h->frame_size > ENDING_SIZE && h->data_size > 0 && ending_length(ending) == h->data_size;
}

#endif
