/* --append: a file that one process at a time extends, with the model that it has built so far. */
#ifndef CTXZ_CLI_APPEND_H
#define CTXZ_CLI_APPEND_H

#include "tail.h"

#include <sys/stat.h>

typedef struct appender {
    const char *name;
    int fd;
    bool created;
    tail tail;
    coder coder; /* the decoder of the last chain, if `resumable` */
    bool resumable;
} appender;

/*
 * Opens or creates s->output, waits for its lock and cuts off a torn tail. `input` describes the
 * file to be appended. After an error, which it reports, there is nothing to close.
 */
outcome append_open(appender *a, const settings *s, const struct stat *input);

/* Compresses t->in to t->out, which writes to a->fd. */
bool append(appender *a, transfer *t);

/* Syncs what was appended, or with `undo` removes it. */
outcome append_close(appender *a, bool undo);

#endif
