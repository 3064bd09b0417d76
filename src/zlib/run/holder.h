/*
 * Sharing a tally with the processes of a run, and with no other user's. It has no name in the file
 * system. Its owner's processes open it through /proc; any other asks on a socket, and is answered
 * only if it descends from the run.
 */
#ifndef CTXZ_RUN_HOLDER_H
#define CTXZ_RUN_HOLDER_H

#include "../report.h"
#include "../share.h"

typedef struct holder {
    tally *totals;
    int file, listener;
    char address[TALLY_ADDRESS_SIZE];
} holder;

/* False, with errno, on failure. */
bool holder_create(holder *h, const char *program, const run_settings *settings);

/* Answers one request, when the listener is readable. */
void holder_serve(const holder *h, pid_t ancestor);

/* Unmaps the totals. True if some other process still maps them. */
bool holder_release(holder *h);

/* Reports on the run that `pid` belongs to, or for 0 on each of this user's. False for none. */
bool holder_report_running(pid_t pid, report_target to);

#endif
