/*
 * Files that every reader must agree on. Each is put together from streams whose data is known, so
 * what is expected of it comes from how it was made, and not from any reader.
 */
#ifndef CTXZ_TESTS_FILE_FIXTURES_H
#define CTXZ_TESTS_FILE_FIXTURES_H

#include "ctxz.h"
#include "data.h"

typedef struct file_fixture {
    char name[48];     /* good-, bad- or unfinished-, and then what it is */
    const char *needs; /* "-", "dictionary" or "profiles" */
    bytes file;
    bytes data;         /* what a reader delivers before the end or its first error */
    ctxz_status status; /* which it then gives */
    ctxz_verdict verdict;
    uint64_t unfinished, verified;
} file_fixture;

#define FILE_FIXTURES_MAX 64

typedef struct file_fixtures {
    file_fixture at[FILE_FIXTURES_MAX];
    size_t count;
    bytes dictionary, profile_bytes[2];
    ctxz_profile profiles[2];
} file_fixtures;

void file_fixtures_make(file_fixtures *all);
void file_fixtures_free(file_fixtures *all);

#endif
