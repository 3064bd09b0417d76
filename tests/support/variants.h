/* Options for any model, found from its keys alone. Models are numbered as by ctxz_model_at. */
#ifndef CTXZ_TESTS_VARIANTS_H
#define CTXZ_TESTS_VARIANTS_H

#include "drive.h"

size_t model_count(void);
ctxz_options default_options(size_t model);

/* The default order or level in the least memory, so that tables fill and entries are evicted. */
ctxz_options smallest_options(size_t model);

/* Sets a key unless that conflicts with the others. */
bool try_key(ctxz_options *options, const char *key, uint64_t value);

/* A copy with a key changed, which must be possible. */
ctxz_options with_key(ctxz_options options, const char *key, uint64_t value);

uint64_t key_value(const ctxz_options *options, const char *key);

/* Only o1huff, which is static: it learns nothing and decodes nothing before its block is whole. */
bool works_by_block(size_t model);

/* Requires that both builds of a model write the same bytes, and read them in ragged pieces. */
void require_builds_agree(ctxz_options options, bytes data, pacing pace);

#endif
