/* Byte strings and seeded test data: the same bytes on every machine. It needs libc alone. */
#ifndef CTXZ_TESTS_DATA_H
#define CTXZ_TESTS_DATA_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __has_feature
#if __has_feature(memory_sanitizer)
#define UNDER_MSAN
#include <sanitizer/msan_interface.h>
#endif
#endif

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

/* Owns its memory; {0} is empty. These functions abort when memory runs out. */
typedef struct bytes {
    uint8_t *data;
    size_t size, capacity;
} bytes;

#define NO_BYTES ((bytes){0})

/* An initialiser for a view of a string constant, without its final zero. */
/* clang-format off */
#define LITERAL(string) {(uint8_t *)(string), sizeof(string) - 1, 0}
/* clang-format on */

/* `size` uninitialised bytes with no slack, so that a sanitizer sees an overrun. */
bytes bytes_new(size_t size);
bytes bytes_copy(const void *data, size_t size);
void bytes_append(bytes *to, const void *data, size_t size);
void bytes_free(bytes *b);
bool bytes_equal(bytes a, bytes b);
bool bytes_start_with(bytes b, bytes start);

/* Views of part of `b`, not to be freed or appended to. */
bytes bytes_slice(bytes b, size_t start, size_t size);
bytes bytes_from(bytes b, size_t start);

/* The line at `start`, with its newline if it has one. */
bytes bytes_line(bytes b, size_t start);

/* Both return false on failure, with errno set. */
bool bytes_read_file(bytes *to, const char *path);
bool bytes_write_file(bytes b, const char *path);

/* Any seed will do. */
uint32_t random_next(uint64_t *seed);
uint32_t random_below(uint64_t *seed, uint32_t limit);

typedef enum data_kind {
    DATA_TEXT,      /* sentences of invented words with skewed frequencies */
    DATA_MESSAGES,  /* JSON-like lines */
    DATA_RECORDS,   /* binary records of RECORD_SIZE bytes */
    DATA_TAGGED,    /* protobuf-like fields and varints */
    DATA_UTF8,      /* sentences in Cyrillic and CJK letters */
    DATA_RANDOM,    /* incompressible */
    DATA_EQUAL,     /* one byte value */
    DATA_ESCAPES,   /* compressible, but contexts keep meeting symbols that they have not seen */
    DATA_RUNS,      /* long runs of changing bytes */
    DATA_PERIODIC,  /* a short period */
    DATA_FIBONACCI, /* the Fibonacci word */
    DATA_MIXED,     /* stretches of all the above */
    DATA_KINDS
} data_kind;

#define RECORD_SIZE 32

bytes generate(data_kind kind, size_t size, uint64_t seed);

#endif
