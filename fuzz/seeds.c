/* `seeds HARNESS MODEL DIR` writes a seed corpus there; `seeds` alone lists the models. */
#include "draw.h"

#include <stdio.h>
#include <string.h>

#define SCRIPTS 24

static void save(const char *directory, bytes *seed)
{
    char path[FILENAME_MAX];
    snprintf(path, sizeof path, "%s/seed-%08lx", directory,
             (unsigned long)ctxz_dictionary_id(seed->data, seed->size));
    require(bytes_write_file(*seed, path), "cannot write %s", path);
    bytes_free(seed);
}

/* A little data, then random choices. */
static void save_scripts(const char *directory)
{
    for (unsigned i = 0; i < SCRIPTS; i++) {
        bytes seed = generate((data_kind)(i % DATA_KINDS), i % 3 * 20, i);
        bytes choices = generate(DATA_RANDOM, 64, i);
        bytes_append(&seed, choices.data, choices.size);
        bytes_free(&choices);
        save(directory, &seed);
    }
}

/* Valid streams, then zeros that choose to decode them as they are. */
static void save_streams(const char *directory, const char *model)
{
    static const uint8_t choices[8] = {0};
    size_t index = 0;
    while (strcmp(ctxz_model_at(index)->name, model) != 0)
        require(ctxz_model_at(++index), "there is no model %s", model);
    bytes data = generate(DATA_MIXED, 600, 1);
    for (unsigned i = 0; i < 4; i++) {
        const ctxz_options options = with_key(smallest_options(index), "format", i % 2);
        const pacing pace = {.flush_every = 250, .dictionary = i == 3 ? data : NO_BYTES};
        bytes seed = i == 2 ? encode_frame(&options, data) : encode_all(&options, data, pace);
        bytes_append(&seed, choices, sizeof choices);
        save(directory, &seed);
    }
    bytes_free(&data);
}

static void save_specs(const char *directory)
{
    static const char common[] = "format=raw, SEGMENT=1KiB,simd=off,max-mem=1g\0max-output\0002T";
    bytes seed = bytes_copy(common, sizeof common - 1);
    save(directory, &seed);
    for (size_t model = 0; model < model_count(); model++) {
        const ctxz_model_info *info = ctxz_model_at(model);
        bytes_append(&seed, info->name, strlen(info->name));
        for (size_t i = 0; i < info->key_count; i++) {
            char key[64];
            snprintf(key, sizeof key, "%c%s=%llu", i == 0 ? ':' : ',', info->keys[i].name,
                     (unsigned long long)info->keys[i].min);
            bytes_append(&seed, key, strlen(key));
        }
        save(directory, &seed);
    }
}

int main(int argc, char **argv)
{
    if (argc == 1) {
        for (size_t model = 0; model < model_count(); model++)
            puts(ctxz_model_at(model)->name);
        return 0;
    }
    require(argc == 4, "usage: seeds [HARNESS MODEL DIR]");
    if (strcmp(argv[1], "spec") == 0)
        save_specs(argv[3]);
    else
        save_scripts(argv[3]);
    if (strcmp(argv[1], "decode") == 0)
        save_streams(argv[3], argv[2]);
    return 0;
}
