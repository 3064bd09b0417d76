#define ZSTD_STATIC_LINKING_ONLY /* for frames with no magic number */
#include "trained.h"

#include "heap.h"
#include "simd.h"

#include <stdlib.h>
#include <zdict.h>

#define DICTIONARY_SIZE (110 * KIB) /* the zstd command's default */

enum {
    MODELS_MAX = 512
};

/* What decides a model's bytes. zstd's has level 0. */
typedef struct recipe {
    size_t file;
    uint64_t level, mem, check, favor;
} recipe;

typedef struct model {
    recipe recipe;
    uint8_t *bytes;
    training_cost cost;
    ctxz_profile profile;
    zstd_contexts zstd;
} model;

static model models[MODELS_MAX];
static size_t model_count;

/* The mem of a stream is its own, so it takes a profile of the default size. */
static recipe recipe_for(const codec *c, const sample *s)
{
    const ctxz_options defaults = CTXZ_OPTIONS_INIT;
    const bool for_packets = c->run == run_ctxz_packets;
    recipe r = {.file = c->training == MISTRAINED ? corpus_next_half(s->file) : s->file,
                .mem = DICTIONARY_SIZE};
    if (c->is_ours &&
        (ctxz_options_get(&c->options, "level", &r.level) != CTXZ_OK ||
         ctxz_options_get(for_packets ? &c->options : &defaults, "mem", &r.mem) != CTXZ_OK))
        die("%s: only auto takes a profile", c->name);
    if (c->is_ours)
        ctxz_options_get(&c->options, "favor", &r.favor);
    if (for_packets)
        ctxz_options_get(&c->options, "check", &r.check);
    return r;
}

static size_t make_profile(const recipe *r, const sample *s, const size_t *sizes, uint8_t *out)
{
    ctxz_options options = CTXZ_OPTIONS_INIT;
    size_t size = r->mem;
    ctxz_options_set(&options, "level", r->level, NULL, 0);
    ctxz_options_set(&options, "mem", r->mem, NULL, 0);
    ctxz_options_set(&options, "favor", r->favor, NULL, 0);
    ctxz_options_set(&options, "check", r->check, NULL, 0);
    const ctxz_status status = ctxz_train(&options, s->content.data, sizes, s->count, out, &size);
    if (status != CTXZ_OK)
        die("cannot train on %s: %s", s->name, ctxz_status_string(status));
    return size;
}

static size_t make_dictionary(const recipe *r, const sample *s, const size_t *sizes, uint8_t *out)
{
    const size_t size =
        ZDICT_trainFromBuffer(out, r->mem, s->content.data, sizes, (unsigned)s->count);
    if (ZDICT_isError(size))
        die("zstd cannot train on %s: %s", s->name, ZDICT_getErrorName(size));
    return size;
}

static void train(model *m)
{
    const recipe *r = &m->recipe;
    const sample *s = &corpus_first_halves()->at[r->file];
    size_t *sizes = allocate(s->count, sizeof *sizes);
    for (size_t i = 0; i < s->count; i++)
        sizes[i] = piece_of(s, i).size;
    m->bytes = allocate(r->mem, 1);
    heap_mark();
    const double start = now();
    m->cost.size = (r->level != 0 ? make_profile : make_dictionary)(r, s, sizes, m->bytes);
    m->cost.seconds = now() - start;
    m->cost.memory = heap_peak();
    free(sizes);
}

static model *model_for(const codec *c, const sample *s)
{
    const recipe r = recipe_for(c, s);
    for (model *m = models; m < models + model_count; m++)
        if (m->recipe.file == r.file && m->recipe.level == r.level && m->recipe.mem == r.mem &&
            m->recipe.check == r.check && m->recipe.favor == r.favor)
            return m;
    if (model_count == MODELS_MAX)
        die("more than %d profiles", MODELS_MAX);
    model *m = &models[model_count++];
    m->recipe = r;
    train(m);
    return m;
}

const void *train_ctxz(const codec *c, const sample *s)
{
    model *m = model_for(c, s);
    if (m->profile.bytes == NULL &&
        ctxz_profile_parse(&m->profile, m->bytes, m->cost.size) != CTXZ_OK)
        die("the profile for %s: %s", s->name, m->profile.msg);
    choose_packet_simd(&m->profile, &c->options);
    return &m->profile;
}

const void *train_zstd(const codec *c, const sample *s)
{
    model *m = model_for(c, s);
    zstd_contexts *z = &m->zstd;
    if (z->encoder != NULL)
        return z;
    *z = (zstd_contexts){ZSTD_createCCtx(), ZSTD_createDCtx()};
    const ZSTD_CDict *for_encoder = ZSTD_createCDict(m->bytes, m->cost.size, c->level);
    const ZSTD_DDict *for_decoder = ZSTD_createDDict(m->bytes, m->cost.size);
    if (z->encoder == NULL || z->decoder == NULL || for_encoder == NULL || for_decoder == NULL)
        die("out of memory");
    const size_t results[] = {
        ZSTD_CCtx_setParameter(z->encoder, ZSTD_c_format, ZSTD_f_zstd1_magicless),
        ZSTD_CCtx_setParameter(z->encoder, ZSTD_c_dictIDFlag, 0),
        ZSTD_CCtx_setParameter(z->encoder, ZSTD_c_contentSizeFlag, 0),
        ZSTD_CCtx_refCDict(z->encoder, for_encoder),
        ZSTD_DCtx_setParameter(z->decoder, ZSTD_d_format, ZSTD_f_zstd1_magicless),
        ZSTD_DCtx_refDDict(z->decoder, for_decoder)};
    for (size_t i = 0; i < COUNT(results); i++)
        if (ZSTD_isError(results[i]))
            die("zstd: %s", ZSTD_getErrorName(results[i]));
    return z;
}

training_cost cost_of_training(const codec *c, const sample *s)
{
    return model_for(c, s)->cost;
}
