/* `seeds HARNESS MODEL DIR` writes a seed corpus there; `seeds` alone lists the registry's rows. */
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
    static const uint8_t choices[9] = {0};
    const size_t index = variant_named(model);
    require(index < variant_count(), "there is no model %s", model);
    use_profile(variant_profile_level(index));
    bytes data = generate(DATA_MIXED, 600, 1);
    for (unsigned i = 0; i < 6; i++) {
        ctxz_options options = with_key(smallest_options(index), "format", i % 2);
        try_key(&options, "check", i / 4);
        try_key(&options, "paper", i >= 3);
        const bool primed = i == 3 && !current_profile;
        const pacing pace = {.flush_every = 250, .dictionary = primed ? data : NO_BYTES};
        bytes seed = i == 2 ? encode_frame(&options, data) : encode_all(&options, data, pace);
        bytes_append(&seed, choices, sizeof choices);
        save(directory, &seed);
    }
    bytes_free(&data);
}

static void save_specs(const char *directory)
{
    static const char common[] =
        "format=raw, SEGMENT=1KiB,check=2,compat=1.1,simd=off,max-mem=1g\0max-output\0002T";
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
        for (size_t model = 0; model < row_count(); model++)
            puts(variant_name(model));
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
