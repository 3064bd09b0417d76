/* What differs from one Unix to another. */
#ifndef CTXZ_CLI_SYSTEM_H
#define CTXZ_CLI_SYSTEM_H

#include "base.h"

#include <sys/stat.h>
#include <time.h>

/* The cores that this process may use; at least 1. */
size_t system_cores(void);

/* The least of the machine's memory and this process's limits on it; 0 if unknown. */
uint64_t system_memory(void);

bool is_regular_file(int fd);
bool is_seekable(int fd);

/* Whether another holds the lock that ctxz's writers take on a regular file. */
bool has_writer(int fd);

struct timespec access_time(const struct stat *status);
struct timespec modification_time(const struct stat *status);

#endif
