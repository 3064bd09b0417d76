/* ctxz --train. */
#ifndef CTXZ_CLI_TRAIN_H
#define CTXZ_CLI_TRAIN_H

#include "../support/settings.h"

outcome run_training(const settings *s);

#endif
