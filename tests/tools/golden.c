/*
 * `golden write DIR` writes the streams that DIR lacks, and `golden check DIR` decodes them. Each
 * model, and each level of auto, has these files:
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
 * Released streams are checked against the data that this file describes, so that must not change.
 */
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
    part parts[8]; /* up to the one with FINISH */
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

static bytes dictionary_of(const recipe *r)
{
    return generate(r->dictionary_kind, r->dictionary_size, 0);
}

static bytes data_of_part(const part *p)
{
    return generate(p->kind, p->size, p->size);
}

static void append_stream(const recipe *r, const ctxz_options *options, bytes *file)
{
    ctxz_stream encoder = new_encoder(options);
    bytes dictionary = dictionary_of(r);
    require(ctxz_set_dictionary(&encoder, dictionary.data, dictionary.size) == CTXZ_OK, "refused");
    for (const part *p = r->parts; p->size > 0; p++) {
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
        if (strcmp(key->name, "level") == 0)
            continue;
        for (uint64_t value = key->min; value <= key->max;
             value = few ? value + 1 : value * 64 + 1) {
            ctxz_options options = with_key(base, "format", CTXZ_FORMAT_RAW);
            if (try_key(&options, key->name, value) && ctxz_encode_memory(&options) <= MEMORY_MAX)
                append_stream(&keys, &options, file);
        }
    }
}

static void write_file(const char *path, const recipe *r, size_t model, unsigned level)
{
    ctxz_options options = r == &raw ? smallest_options(model) : default_options(model);
    if (r == &raw || r == &brief)
        options = with_key(options, "format", CTXZ_FORMAT_RAW);
    if (r == &large)
        options = with_key(options, "mem", MEMORY_MAX / 2);
    if (level > 0)
        options = with_key(options, "level", level);
    bytes file = {0};
    if (r == &keys)
        append_key_streams(ctxz_model_at(model), options, &file);
    else
        append_stream(r, &options, &file);
    require(bytes_write_file(file, path), "cannot write %s", path);
    bytes_free(&file);
}

/* Decodes the stream at the start of `in`, and returns its size. */
static size_t check_stream(const char *path, const recipe *r, bytes in, const char *spec)
{
    bytes expected = {0}, decoded = {0}, dictionary = dictionary_of(r);
    for (const part *p = r->parts; p->size > 0; p++) {
        bytes data = data_of_part(p);
        bytes_append(&expected, data.data, data.size);
        bytes_free(&data);
    }
    const ctxz_options options = spec_options("%s", spec);
    ctxz_stream decoder = new_decoder(&options);
    ctxz_status status = pump(&decoder, in, FINISH, &WHOLE, &decoded);
    if (status == CTXZ_NEED_DICT) {
        ctxz_set_dictionary(&decoder, dictionary.data, dictionary.size);
        status = pump(&decoder, bytes_from(in, (size_t)decoder.total_in), FINISH, &WHOLE, &decoded);
    }
    require(status == CTXZ_STREAM_END, "%s, %s: %s", path, spec, ctxz_status_string(status));
    require(bytes_equal(decoded, expected), "%s, %s: wrong data", path, spec);
    const size_t size = (size_t)decoder.total_in;
    ctxz_end(&decoder);
    bytes_free(&expected);
    bytes_free(&decoded);
    bytes_free(&dictionary);
    return size;
}

static void check_file(const char *path, const recipe *r)
{
    bytes file = {0};
    require(bytes_read_file(&file, path) && file.size > 0, "%s is missing", path);
    for (bytes rest = file; rest.size > 0;) {
        check_stream(path, r, rest, "simd=off");
        rest = bytes_from(rest, check_stream(path, r, rest, "simd=on"));
    }
    bytes_free(&file);
}

static void visit(bool write, const char *directory, size_t model, unsigned level)
{
    const recipe *const recipes[] = {&container, &raw, &keys, &brief, &large};
    const ctxz_model_info *info = ctxz_model_at(model);
    for (size_t i = 0; i < COUNT(recipes); i++) {
        if ((recipes[i] == &keys && info->key_count == 0) || (recipes[i] == &brief && level == 0) ||
            (recipes[i] == &large && level != 3 && level != 6 && level != 7 && level != 9))
            continue;
        char path[FILENAME_MAX];
        if (level > 0)
            snprintf(path, sizeof path, "%s/auto-%u.%s", directory, level, recipes[i]->suffix);
        else
            snprintf(path, sizeof path, "%s/%s.%s", directory, info->name, recipes[i]->suffix);
        bytes existing = {0};
        if (!write)
            check_file(path, recipes[i]);
        else if (!bytes_read_file(&existing, path))
            write_file(path, recipes[i], model, level);
        bytes_free(&existing);
    }
}

int main(int argc, char **argv)
{
    require(argc == 3 && (strcmp(argv[1], "write") == 0 || strcmp(argv[1], "check") == 0),
            "usage: golden write|check DIR");
    const bool write = strcmp(argv[1], "write") == 0;
    for (unsigned level = 1; level <= LEVELS; level++)
        visit(write, argv[2], 0, level);
    for (size_t model = 1; model < model_count(); model++)
        visit(write, argv[2], model, 0);
    return 0;
}
