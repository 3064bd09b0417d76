/* What can be told of bytes that the library has not accepted: by magic numbers, and by shape. */
#ifndef CTXZ_CLI_SNIFF_H
#define CTXZ_CLI_SNIFF_H

#include "base.h"

/* Whether they are a container even so: its magic number is there, or all the rest is. */
bool resembles_container(const uint8_t *bytes, size_t size);

bool has_magic(const uint8_t *bytes, size_t size);

/* The offset of the first magic number, or of a start of one that the end cuts off; or `size`. */
size_t find_magic(const uint8_t *bytes, size_t size);

typedef struct frame_sizes {
    uint64_t data, frame;
} frame_sizes;

/* What a frame's header would say, however damaged; zeros if the bytes are too few. */
frame_sizes unchecked_frame_sizes(const uint8_t *bytes, size_t size);

/* A trailer's length ends in fewer zeros than this, unless it is 0. */
#define ZERO_FILL_MIN 8

/* These look at an ending: a container's trailer, and the byte before it. */
#define ENDING_SIZE (1 + CTXZ_TRAILER_SIZE)
uint64_t ending_length(const uint8_t *ending);

/* Whether the length suits a container of `packed_size` bytes. Coded bytes do 1 time in 2^24. */
bool resembles_ending(const uint8_t *ending, uint64_t packed_size);

/* True of every container that has no checks and whose last segment is coded. */
bool has_end_mark(const uint8_t *ending);

/* Whether these ENDING_SIZE or more bytes end with a last stored segment and then a trailer. */
bool ends_with_stored_record(const uint8_t *bytes, size_t size);

/* Whether these are the last bytes of a trailer that was cut within this length. */
bool is_cut_in_length(const uint8_t *ending, uint64_t length);

/* The name of the other compressor that wrote them, or NULL. */
const char *foreign_format(const uint8_t *bytes, size_t size);

/* The same for the regular file with this name. */
const char *foreign_format_of_file(const char *name);

/* The error for such data; %s is the format. */
#define FOREIGN_MESSAGE "is in %s format, not ctxz"

#endif
