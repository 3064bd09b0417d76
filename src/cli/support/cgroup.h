/* The limits that Linux's control groups, of version 1 or 2, put on this process. */
#ifndef CTXZ_CLI_CGROUP_H
#define CTXZ_CLI_CGROUP_H

#include "base.h"

/* Each is UINT64_MAX where there is none. */
typedef struct cgroup_limits {
    uint64_t cores; /* the share of CPU time, rounded up */
    uint64_t memory;
} cgroup_limits;

/* `root` is the directory that holds proc and sys: "" but in a test. */
cgroup_limits cgroup_read_limits(const char *root);

#endif
