/* Specs as the layer takes them, and the ctxz options that follow for a stream. */
#ifndef CTXZ_ZLIB_SPEC_H
#define CTXZ_ZLIB_SPEC_H

#include "mode.h"

typedef struct layer_spec {
    bool sets_level;      /* it takes the place of the program's level and memory */
    ctxz_options options; /* with the raw format */
} layer_spec;

typedef struct spec_list {
    size_t count;
    layer_spec items[SPECS_MAX];
} spec_list;

/* `text` may be NULL. On failure the list is as for NULL, and `why` has the cause. */
bool spec_parse(spec_list *list, const char *text, layer_mode mode, char *why, size_t why_size);

/* Copies out one spec of a list. False past the last. */
bool spec_name(char name[SPECS_SIZE], const char *text, size_t index);

/* For zlib's level 0 to 9, windowBits 9 to 15 and memLevel 1 to 9. */
ctxz_options spec_encoder_options(const layer_spec *spec, int level, int window_bits,
                                  int mem_level);

#endif
