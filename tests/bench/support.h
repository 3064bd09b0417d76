/* Failing, allocating, reading files and the clock. */
#ifndef CTXZ_BENCH_SUPPORT_H
#define CTXZ_BENCH_SUPPORT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define KIB ((size_t)1 << 10)
#define MIB ((size_t)1 << 20)
#define MB ((size_t)1000000)
#define PRINTF_LIKE(n) __attribute__((format(printf, n, (n) + 1)))

enum {
    NAME_SIZE = 128,
    PATH_SIZE = 1024
};

typedef struct bytes {
    uint8_t *data;
    size_t size;
} bytes;

_Noreturn void die(const char *format, ...) PRINTF_LIKE(1);

/* snprintf, where a text that does not fit is fatal. */
void print_to(char *text, size_t room, const char *format, ...) PRINTF_LIKE(3);

/* Zeros, in pages that are already mapped. */
void *allocate(size_t count, size_t size);

bytes read_file(const char *path);

/* Seconds. */
double now(void);

size_t min_size(size_t a, size_t b);
size_t max_size(size_t a, size_t b);

#endif
