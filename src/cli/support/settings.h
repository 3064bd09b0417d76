/* What the command line asks for. */
#ifndef CTXZ_CLI_SETTINGS_H
#define CTXZ_CLI_SETTINGS_H

#include "io.h"

#define THREADS_MAX 256
#define PROFILES_MAX 64
#define BLOCK_SIZE_MAX (1024 * MIB)

typedef enum task {
    TASK_COMPRESS,
    TASK_DECOMPRESS,
    TASK_TEST,
    TASK_LIST,
    TASK_BENCHMARK,
    TASK_TRAIN,
    TASK_LIST_MODELS,
    TASK_HELP,
    TASK_VERSION
} task;

typedef enum flush_mode {
    FLUSH_NEVER,
    FLUSH_LINES,
    FLUSH_TIMED
} flush_mode;

typedef struct byte_range {
    bool given;
    bool from_end; /* `start` counts back from the end of the data */
    bool in_lines; /* and counts lines */
    uint64_t start, length;
} byte_range;

typedef struct settings {
    task task;
    bool to_stdout, force, remove_input, recursive, quiet, verbose;
    bool append, recover, follow, sparse;
    byte_range range;
    const char *output; /* of -o, or NULL */
    const char *suffix;

    ctxz_options options;
    bool codec_chosen;  /* by -m or a level */
    bool fit_memory;    /* neither -m nor --mem was given, so the input's size decides */
    bool level_in_spec; /* and no mem, so the model is far smaller than with -1 to -9 */
    bool names_no_model;
    bool for_release_1_0;
    const char *dictionary_name; /* NULL if not given */
    buffer dictionary;
    const char *profile_names[PROFILES_MAX];
    buffer profile_bytes[PROFILES_MAX];
    ctxz_profile profiles[PROFILES_MAX]; /* views of profile_bytes; the first one encodes */
    size_t profile_count;
    const char *samples; /* of --samples, or NULL */

    bool framed;          /* -T or --block-size was given */
    bool frames_if_large; /* nothing rules frames out */
    size_t threads;
    uint64_t memory_limit; /* for all threads together */
    size_t block_size;     /* 0 for the default */

    flush_mode flush;
    uint64_t flush_delay;

    char **files;
    size_t file_count;
} settings;

/* `program` is the name that it was run by. Reports any error itself. The caller calls
 * settings_free in either case. */
outcome settings_parse(settings *s, const char *program, int argc, char **argv);
void settings_free(settings *s);

void print_help(void);

#endif
