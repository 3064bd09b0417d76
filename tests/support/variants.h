/*
 * Options for any model, found from its keys alone. Variants are numbered in three runs:
 *
 *   below model_count()     the models, as by ctxz_model_at
 *   below row_count()       the registry's other rows: retired revisions, and streams with a
 * profile below variant_count()   streams with checks
 */
#ifndef CTXZ_TESTS_VARIANTS_H
#define CTXZ_TESTS_VARIANTS_H

#include "drive.h"

size_t model_count(void);
size_t row_count(void);
size_t variant_count(void);

const char *variant_name(size_t variant);
const ctxz_model_info *variant_info(size_t variant);

/* The variant of that name, or variant_count() if there is none. */
size_t variant_named(const char *name);

/* In place of a level, this means a profile that is trained with favor=decode. */
#define LZHUFF_PROFILE 10
#define LZHUFF_MEM_MIN 65536

/* The level of the profile that the variant's streams start from, or 0 for none. */
unsigned variant_profile_level(size_t variant);

/* Sets current_profile to a small one, trained once for each level on DATA_MESSAGES; 0 for none. */
void use_profile(unsigned level);

ctxz_options default_options(size_t variant);

/* The key's minimum, unless the variant needs more. */
uint64_t least_value(size_t variant, const ctxz_key_info *key);

/* The default order or level in the least memory, so that tables fill and entries are evicted. */
ctxz_options smallest_options(size_t variant);

/* Sets a key unless that conflicts with the others. */
bool try_key(ctxz_options *options, const char *key, uint64_t value);

/* A copy with a key changed, which must be possible. */
ctxz_options with_key(ctxz_options options, const char *key, uint64_t value);

uint64_t key_value(const ctxz_options *options, const char *key);

/* Only o1huff, which is static: it learns nothing and decodes nothing before its block is whole. */
bool works_by_block(size_t variant);

/* The values of the key simd. */
enum {
    KERNEL_PLAIN,
    KERNEL_BEST,
    KERNEL_V128,
    KERNELS
};

/* How many of them, from the first, can run different code for this model on this machine. */
unsigned kernel_count(const ctxz_options *options);

/* Requires that all builds of a model write the same bytes, and read them in ragged pieces. */
void require_builds_agree(ctxz_options options, bytes data, pacing pace);

#endif
