/* A line on the terminal that follows long work. */
#ifndef CTXZ_CLI_PROGRESS_H
#define CTXZ_CLI_PROGRESS_H

#include "base.h"

/* All zeros is one that never shows. */
typedef struct progress {
    const char *name;
    bool compressing;
    uint64_t input_size; /* 0 if unknown */
    uint64_t started, due;
    int width; /* of the line now shown */
} progress;

progress progress_start(const char *name, bool compressing, uint64_t input_size);
void progress_update(progress *p, uint64_t bytes_in, uint64_t bytes_out);
void progress_erase(progress *p);

#endif
