/* Models and their options, spelt out. */
#ifndef CTXZ_CLI_MODELS_H
#define CTXZ_CLI_MODELS_H

#include "../support/base.h"

typedef struct spec {
    char text[400];
} spec;

/* The model and those of its own keys that were given, as -m takes them. */
spec spell_options(const ctxz_options *options);

/* A line for each model; if `verbose`, a line for each key too. */
void list_models(bool verbose);

#endif
