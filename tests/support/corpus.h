/* The files under CORPUS, and sizes measured on them. */
#ifndef CTXZ_TESTS_CORPUS_H
#define CTXZ_TESTS_CORPUS_H

#include "harness.h"

#define CALGARY_FILES 18
#define MESSAGE_FILES 7
#define BINARY_FILES 4

typedef struct calgary_file {
    const char *path;
    bool usual; /* one of the 14 that most papers use */
    bool text;
} calgary_file;

extern const calgary_file calgary[CALGARY_FILES];
extern const char *const message_files[MESSAGE_FILES]; /* one message to a line */
extern const char *const binary_files[BINARY_FILES];   /* each after its 32-bit length */

size_t raw_size(const ctxz_options *options, bytes data, pacing pace);

/* Of a file coded alone with format=raw. */
double bits_per_byte(const ctxz_options *options, const char *path);

/* Over the usual 14 files. */
double calgary_mean(const ctxz_options *options);

#endif
