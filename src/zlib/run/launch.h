/* Starting the program, in each mode's way. */
#ifndef CTXZ_RUN_LAUNCH_H
#define CTXZ_RUN_LAUNCH_H

#include "../report.h"
#include "../shared/preload.h"

typedef struct launch {
    char **argv; /* ctxz-run's own, which end with the command */
    char **command;
    char directory[PATH_MAX]; /* the library's */
    run_settings settings;
} launch;

/* Fills in the directory. */
void launch_find_library(launch *l);

/* Becomes the program, with the library preloaded. On failure, returns the status to exit with. */
int launch_exec(const launch *l);

/* Runs the program under a keeper, which writes the report. Returns the program's wait status. */
int launch_measured(launch *l, report_target report);

/*
 * Starts a process that will say so if this one, having become the program, ends without using the
 * layer. Returns its ID, or 0 where there can be none.
 */
pid_t launch_watcher(launch *l);

#endif
