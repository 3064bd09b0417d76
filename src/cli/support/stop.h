/* An orderly stop: SIGHUP, SIGINT and SIGTERM end the input, so that its stream can be finished. */
#ifndef CTXZ_CLI_STOP_H
#define CTXZ_CLI_STOP_H

#include "base.h"

/*
 * Holds the signals off until stop_release. Output that `may_block` gets a few seconds' grace, and
 * no more. Returns 0 or an errno.
 */
int stop_catch(bool may_block);

/* A descriptor that becomes readable when one is caught; -1 if they are not being caught. */
int stop_descriptor(void);

/* The first signal caught, or 0. */
int stop_signal(void);

/*
 * SIGUSR1 is ignored from now on, or with `wanted` ends the input like the others, but only until
 * stop_rearm.
 */
void stop_catch_reopening(bool wanted);
bool stop_wants_reopening(void);
void stop_rearm(void);

/* If one was caught, the program now dies of it. */
void stop_release(void);

#endif
