/*
 * golden write DIR     writes the streams that DIR lacks
 * golden check DIR     decodes them all, in every build of their models
 * golden rewrite DIR   requires that compat=1.0 still writes release 1.0's, byte for byte
 *
 * In release 1.0 each model, and each level of auto, has these files:
 *
 *   NAME.ctxz   a container with every default: a dictionary, flushes, a restart, stored data
 *   NAME.raw    a raw stream in the least memory, long enough to rescale and evict
 *   NAME.keys   short raw streams in a row, with other values of the model's keys
 *
 * Levels of auto also have:
 *
 *   NAME.brief  one message after a dictionary of messages that is cut short
 *   NAME.large  a stream whose dictionary makes large tables grow; for some levels only
 *
 * Release 1.1 has the same for the models that it revised, with names that start "1.1-", and:
 *
 *   1.1-NAME.checked   raw streams with each size of check
 *   1.1-NAME.log       a container and its continuations
 *
 * Models with the key paper, which release 1.1 added, have:
 *
 *   1.1-NAME.paper     raw streams with paper=on: at the defaults, in the least memory, at order 2
 *
 * The model that release 1.2 added has 1.2-lzhuff.ctxz, .raw, .keys, .large, .checked and .log.
 *
 * Parts of mix and rolz that only some kinds of data reach have:
 *
 *   1.1-PART.part      a container, which its own CRC checks
 *
 * The other streams are checked against the data that this file describes, which must not change.
 */
#include "support/kinds.h"
#include "support/variants.h"

#include <stdio.h>
#include <string.h>

#define LEVELS 9
#define MEMORY_MAX ((size_t)64 << 20)

/* A key with no more values than this has a stream for each. */
#define FEW_VALUES 9

typedef struct part {
    data_kind kind;
    size_t size;
    int action;
} part;

typedef struct recipe {
    const char *suffix;
    data_kind dictionary_kind;
    size_t dictionary_size;
    part parts[8]; /* a continuation follows each FINISH but the last */
} recipe;

static const recipe container = {"ctxz",
                                 DATA_MIXED,
                                 3000,
                                 {{DATA_MESSAGES, 2000, CTXZ_FLUSH},
                                  {DATA_RANDOM, 300, CTXZ_FLUSH},
                                  {DATA_TEXT, 2500, CTXZ_FLUSH},
                                  {DATA_RECORDS, 640, CTXZ_FULL_FLUSH},
                                  {DATA_UTF8, 500, CTXZ_FLUSH},
                                  {DATA_RANDOM, 20, FINISH}}};

static const recipe raw = {"raw",
                           DATA_MIXED,
                           0,
                           {{DATA_MIXED, 6000, CTXZ_FLUSH},
                            {DATA_RANDOM, 1100, CTXZ_FLUSH},
                            {DATA_EQUAL, 70000, CTXZ_RUN},
                            {DATA_MESSAGES, 3000, CTXZ_FLUSH},
                            {DATA_TEXT, 4000, FINISH}}};

/* The dictionary fills the tables at no cost in bytes. */
static const recipe keys = {
    "keys", DATA_MIXED, 20000, {{DATA_MESSAGES, 500, CTXZ_FLUSH}, {DATA_TEXT, 600, FINISH}}};

static const recipe brief = {"brief", DATA_MESSAGES, 5000, {{DATA_TEXT, 100, FINISH}}};

static const recipe large = {
    "large", DATA_TEXT, 800000, {{DATA_RECORDS, 640, CTXZ_FLUSH}, {DATA_TEXT, 1000, FINISH}}};

static const recipe checked = {"checked",
                               DATA_MIXED,
                               0,
                               {{DATA_MESSAGES, 600, CTXZ_FLUSH},
                                {DATA_RANDOM, 300, CTXZ_FULL_FLUSH},
                                {DATA_TEXT, 1500, FINISH}}};

static const recipe continued = {"log",
                                 DATA_MESSAGES,
                                 1000,
                                 {{DATA_TEXT, 1000, FINISH},
                                  {DATA_MESSAGES, 500, CTXZ_FLUSH},
                                  {DATA_RANDOM, 40, FINISH},
                                  {DATA_TEXT, 700, FINISH}}};

/* The run is long enough to halve counts that grow by one. */
static const recipe paper = {"paper",
                             DATA_MIXED,
                             0,
                             {{DATA_MIXED, 4000, CTXZ_FLUSH},
                              {DATA_RANDOM, 600, CTXZ_FLUSH},
                              {DATA_EQUAL, 34000, CTXZ_RUN},
                              {DATA_TEXT, 2000, FINISH}}};

/* The values of the key compat. */
enum {
    RELEASE_1_0,
    RELEASE_1_1,
    RELEASE_1_2
};

static const char *const prefixes[] = {"", "1.1-", "1.2-"};

/* One file. */
typedef struct golden {
    const recipe *recipe;
    unsigned release;
    size_t model;
    unsigned level; /* of auto, or 0 */
} golden;

static bytes dictionary_of(const recipe *r)
{
    return generate(r->dictionary_kind, r->dictionary_size, 0);
}

static bytes data_of_part(const part *p)
{
    return generate(p->kind, p->size, p->size);
}

/* Decodes the stream at the start of `in`, and `containers` - 1 after it. Returns their size. */
static size_t decode_streams(const char *label, const recipe *r, ctxz_stream *decoder, bytes in,
                             size_t containers, bytes *decoded)
{
    size_t size = 0;
    for (size_t i = 0; i < containers; i++, size += (size_t)decoder->total_in) {
        require(i == 0 || ctxz_decode_next(decoder) == CTXZ_OK, "%s: no next stream", label);
        ctxz_status status = pump(decoder, bytes_from(in, size), FINISH, &WHOLE, decoded);
        if (status == CTXZ_NEED_DICT) {
            bytes dictionary = dictionary_of(r);
            ctxz_set_dictionary(decoder, dictionary.data, dictionary.size);
            status = pump(decoder, bytes_from(in, size + (size_t)decoder->total_in), FINISH, &WHOLE,
                          decoded);
            bytes_free(&dictionary);
        }
        require(status == CTXZ_STREAM_END, "%s: %s", label, ctxz_status_string(status));
    }
    return size;
}

static void continue_file(const recipe *r, bytes file, size_t containers, ctxz_stream *encoder)
{
    bytes decoded = {0};
    require(ctxz_decode_init(encoder, NULL) == CTXZ_OK, "no decoder");
    decode_streams("a log", r, encoder, file, containers, &decoded);
    require(ctxz_encode_resume(encoder) == CTXZ_OK, "not resumed");
    bytes_free(&decoded);
}

static void append_stream(const recipe *r, const ctxz_options *options, bytes *file)
{
    ctxz_stream encoder = new_encoder(options);
    bytes dictionary = dictionary_of(r);
    require(ctxz_set_dictionary(&encoder, dictionary.data, dictionary.size) == CTXZ_OK, "refused");
    size_t containers = 0;
    for (const part *p = r->parts; p->size > 0; p++) {
        if (p > r->parts && p[-1].action == FINISH)
            continue_file(r, *file, ++containers, &encoder);
        bytes data = data_of_part(p);
        if (p->kind == DATA_MESSAGES)
            encode_more(&encoder, data, &(pacing){.flush_lines = true}, file);
        feed(&encoder, p->kind == DATA_MESSAGES ? NO_BYTES : data, p->action,
             p->action == FINISH ? CTXZ_STREAM_END : CTXZ_OK, file);
        bytes_free(&data);
    }
    ctxz_end(&encoder);
    bytes_free(&dictionary);
}

static void append_key_streams(const ctxz_model_info *info, ctxz_options base, bytes *file)
{
    for (size_t i = 0; i < info->key_count; i++) {
        const ctxz_key_info *key = &info->keys[i];
        const bool few = key->max - key->min < FEW_VALUES;
        if (strcmp(key->name, "level") == 0 || strcmp(key->name, "paper") == 0 ||
            strcmp(key->name, "favor") == 0)
            continue;
        for (uint64_t value = key->min; value <= key->max;
             value = few ? value + 1 : value * 64 + 1) {
            ctxz_options options = with_key(base, "format", CTXZ_FORMAT_RAW);
            if (try_key(&options, key->name, value) && ctxz_encode_memory(&options) <= MEMORY_MAX)
                append_stream(&keys, &options, file);
        }
    }
}

static void append_paper_streams(size_t model, bytes *file)
{
    ctxz_options variants[] = {default_options(model), smallest_options(model),
                               default_options(model)};
    const size_t count = try_key(&variants[2], "order", 2) ? COUNT(variants) : 1;
    for (size_t i = 0; i < count; i++) {
        const ctxz_options options =
            with_key(with_key(variants[i], "paper", 1), "format", CTXZ_FORMAT_RAW);
        append_stream(&paper, &options, file);
    }
}

static bytes make_file(const golden *g)
{
    const recipe *r = g->recipe;
    ctxz_options options = r == &raw ? smallest_options(g->model) : default_options(g->model);
    options = with_key(options, "compat", g->release);
    if (r == &raw || r == &brief || r == &checked)
        options = with_key(options, "format", CTXZ_FORMAT_RAW);
    if (r == &large)
        options = with_key(options, "mem", MEMORY_MAX / 2);
    if (g->level > 0)
        options = with_key(options, "level", g->level);
    bytes file = {0};
    if (r == &keys) {
        append_key_streams(ctxz_model_at(g->model), options, &file);
    } else if (r == &paper) {
        append_paper_streams(g->model, &file);
    } else if (r == &checked) {
        for (unsigned check = 1; check <= 4; check *= 2) {
            options = with_key(options, "check", check);
            append_stream(r, &options, &file);
        }
    } else {
        append_stream(r, &options, &file);
    }
    return file;
}

/* Decodes what the recipe makes at the start of `in`, and returns its size. */
static size_t check_stream(const char *path, const recipe *r, bytes in, unsigned simd)
{
    bytes expected = {0}, decoded = {0};
    size_t containers = 0;
    for (const part *p = r->parts; p->size > 0; p++) {
        bytes data = data_of_part(p);
        bytes_append(&expected, data.data, data.size);
        bytes_free(&data);
        containers += p->action == FINISH;
    }
    const ctxz_options options = spec_options("simd=%u", simd);
    ctxz_stream decoder = new_decoder(&options);
    const size_t size = decode_streams(path, r, &decoder, in, containers, &decoded);
    require(bytes_equal(decoded, expected), "%s, simd=%u: wrong data", path, simd);
    ctxz_end(&decoder);
    bytes_free(&expected);
    bytes_free(&decoded);
    return size;
}

static void check_file(const char *path, const golden *g, bytes file)
{
    const ctxz_options options = with_key(default_options(g->model), "compat", g->release);
    for (unsigned simd = 0; simd < kernel_count(&options); simd++)
        for (bytes rest = file; rest.size > 0;)
            rest = bytes_from(rest, check_stream(path, g->recipe, rest, simd));
}

static bool exists(const golden *g)
{
    const recipe *r = g->recipe;
    const char *name = ctxz_model_at(g->model)->name;
    ctxz_options options = default_options(g->model);
    if (strcmp(name, "lzhuff") == 0 || g->release == RELEASE_1_2)
        return strcmp(name, "lzhuff") == 0 && g->release == RELEASE_1_2 && r != &paper &&
               r != &brief;
    if (r == &paper)
        return g->release == RELEASE_1_1 && try_key(&options, "paper", 1);
    if (r == &checked || r == &continued)
        return g->release == RELEASE_1_1 && (g->level == 1 || g->level == 6 || !strcmp(name, "o0"));
    if (g->release == RELEASE_1_1 && g->model > variant_named("mix"))
        return false;
    if (r == &large)
        return g->level == 3 || g->level == 6 || g->level == 7 || g->level == 9;
    return r == &keys ? strcmp(name, "o0") != 0 : r != &brief || g->level > 0;
}

typedef enum task {
    TASK_WRITE,
    TASK_CHECK,
    TASK_REWRITE
} task;

/* False if the task needs a file that is missing. */
static bool visit(task t, const char *directory, const golden *g)
{
    char path[FILENAME_MAX], level[8] = "";
    if (g->level > 0)
        snprintf(level, sizeof level, "-%c", (char)('0' + g->level));
    snprintf(path, sizeof path, "%s/%s%s%s.%s", directory, prefixes[g->release],
             ctxz_model_at(g->model)->name, level, g->recipe->suffix);

    bytes file = {0}, made = {0};
    const bool found = bytes_read_file(&file, path) && file.size > 0;
    if (t == TASK_WRITE && !found) {
        made = make_file(g);
        require(bytes_write_file(made, path), "cannot write %s", path);
    } else if (t == TASK_CHECK && found) {
        check_file(path, g, file);
    } else if (t == TASK_REWRITE && found) {
        made = make_file(g);
        require(bytes_equal(made, file), "compat=1.0 does not write %s", path);
    } else if (!found) {
        fprintf(stderr, "%s is missing\n", path);
    }
    bytes_free(&file);
    bytes_free(&made);
    return found || t == TASK_WRITE;
}

static bool visit_release(task t, const char *directory, unsigned release)
{
    const recipe *const recipes[] = {&container, &raw,     &keys,      &brief,
                                     &large,     &checked, &continued, &paper};
    bool whole = true;
    for (size_t i = 1; i < LEVELS + model_count(); i++)
        for (size_t r = 0; r < COUNT(recipes); r++) {
            const golden g = {recipes[r], release, i > LEVELS ? i - LEVELS : 0,
                              i > LEVELS ? 0 : (unsigned)i};
            if (exists(&g) && !visit(t, directory, &g))
                whole = false;
        }
    return whole;
}

static const struct {
    const char *name, *spec, *kind;
    size_t size, message_size;
} model_parts[] = {
    {"small-messages", "mix:mem=32K", "json-events", 6000, 150},
    {"binary-messages", "mix", "can-frames", 3000, 16},
    {"copies", "mix:effort=1,mem=1M", "recurring-ids-8", 8000, 0},
    {"loan", "mix:mem=64K", "repeats-short", 12000, 0},
    {"memoryless", "mix", "booleans", 45000, 0},
    {"calls", "mix:mem=1M", "code-x86", 5000, 0},
    {"rows", "mix:effort=5,mem=2M", "table-13", 4000, 0},
    {"distances", "rolz:effort=3", "recurring-ids-8", 8000, 0},
};

static void visit_model_part(task t, const char *directory, size_t i)
{
    char path[FILENAME_MAX];
    snprintf(path, sizeof path, "%s/1.1-%s.part", directory, model_parts[i].name);
    const ctxz_options written = spec_options("%s", model_parts[i].spec);
    bytes file = {0};
    if (!bytes_read_file(&file, path)) {
        require(t == TASK_WRITE, "%s is missing", path);
        bytes data = kind_generate(kind_find(model_parts[i].kind), model_parts[i].size, 1);
        file = encode_all(&written, data, (pacing){.flush_every = model_parts[i].message_size});
        require(bytes_write_file(file, path), "cannot write %s", path);
        bytes_free(&data);
    }
    for (unsigned simd = 0; simd < kernel_count(&written); simd++) {
        const ctxz_options options = spec_options("simd=%u", simd);
        bytes decoded = {0};
        require(decode_all(&options, file, WHOLE, &decoded) == CTXZ_STREAM_END &&
                    decoded.size == model_parts[i].size,
                "%s, simd=%u: does not decode", path, simd);
        bytes_free(&decoded);
    }
    bytes_free(&file);
}

int main(int argc, char **argv)
{
    static const char *const tasks[] = {"write", "check", "rewrite"};
    size_t t = 0;
    while (argc == 3 && t < COUNT(tasks) && strcmp(argv[1], tasks[t]) != 0)
        t++;
    require(argc == 3 && t < COUNT(tasks), "usage: golden write|check|rewrite DIR");
    bool whole = visit_release((task)t, argv[2], RELEASE_1_0);
    for (unsigned release = RELEASE_1_1; t != TASK_REWRITE && release <= RELEASE_1_2; release++)
        whole = visit_release((task)t, argv[2], release) && whole;
    for (size_t i = 0; t != TASK_REWRITE && i < COUNT(model_parts); i++)
        visit_model_part((task)t, argv[2], i);
    return whole ? 0 : 1;
}
