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

/* If one was caught, the program now dies of it. */
void stop_release(void);

#endif
