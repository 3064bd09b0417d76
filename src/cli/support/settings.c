/* The command line. */
#include "settings.h"

#include "report.h"
#include "system.h"

#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#define FOLLOWED_LINES 10        /* as in tail(1) */
#define FLUSH_DELAY_MAX 86400000 /* a day of milliseconds */

/* Threads that were not asked for take this share of memory at most, or else this much. */
#define MEMORY_SHARE 4
#define MEMORY_LIMIT_FALLBACK (256 * MIB)

enum {
    OPTION_APPEND = 256,
    OPTION_BLOCK_SIZE,
    OPTION_CHECK,
    OPTION_FLUSH,
    OPTION_FOLLOW,
    OPTION_LIST_MODELS,
    OPTION_MAX_MEM,
    OPTION_MAX_OUTPUT,
    OPTION_MEM,
    OPTION_NO_FRAMES,
    OPTION_NO_SPARSE,
    OPTION_PROFILE,
    OPTION_RANGE,
    OPTION_RECOVER,
    OPTION_RM,
    OPTION_SAMPLES,
    OPTION_TAIL,
    OPTION_TRAIN
};

static const char short_options[] = "123456789bcdD:fhklm:no:qrS:tT:vVz";

static const struct option long_options[] = {
    {"append", no_argument, NULL, OPTION_APPEND},
    {"benchmark", no_argument, NULL, 'b'},
    {"best", no_argument, NULL, '9'},
    {"block-size", required_argument, NULL, OPTION_BLOCK_SIZE},
    {"check", required_argument, NULL, OPTION_CHECK},
    {"compress", no_argument, NULL, 'z'},
    {"decompress", no_argument, NULL, 'd'},
    {"dictionary", required_argument, NULL, 'D'},
    {"fast", no_argument, NULL, '1'},
    {"flush", required_argument, NULL, OPTION_FLUSH},
    {"follow", no_argument, NULL, OPTION_FOLLOW},
    {"force", no_argument, NULL, 'f'},
    {"help", no_argument, NULL, 'h'},
    {"keep", no_argument, NULL, 'k'},
    {"list", no_argument, NULL, 'l'},
    {"list-models", no_argument, NULL, OPTION_LIST_MODELS},
    {"max-mem", required_argument, NULL, OPTION_MAX_MEM},
    {"max-output", required_argument, NULL, OPTION_MAX_OUTPUT},
    {"mem", required_argument, NULL, OPTION_MEM},
    {"model", required_argument, NULL, 'm'},
    {"no-frames", no_argument, NULL, OPTION_NO_FRAMES},
    {"no-name", no_argument, NULL, 'n'},
    {"no-sparse", no_argument, NULL, OPTION_NO_SPARSE},
    {"output", required_argument, NULL, 'o'},
    {"profile", required_argument, NULL, OPTION_PROFILE},
    {"quiet", no_argument, NULL, 'q'},
    {"range", required_argument, NULL, OPTION_RANGE},
    {"recover", no_argument, NULL, OPTION_RECOVER},
    {"recursive", no_argument, NULL, 'r'},
    {"rm", no_argument, NULL, OPTION_RM},
    {"samples", required_argument, NULL, OPTION_SAMPLES},
    {"stdout", no_argument, NULL, 'c'},
    {"suffix", required_argument, NULL, 'S'},
    {"tail", required_argument, NULL, OPTION_TAIL},
    {"test", no_argument, NULL, 't'},
    {"threads", required_argument, NULL, 'T'},
    {"to-stdout", no_argument, NULL, 'c'},
    {"train", no_argument, NULL, OPTION_TRAIN},
    {"uncompress", no_argument, NULL, 'd'},
    {"verbose", no_argument, NULL, 'v'},
    {"version", no_argument, NULL, 'V'},
    {NULL, 0, NULL, 0},
};

void print_help(void)
{
    fputs("Usage: ctxz [OPTION]... [FILE]...\n"
          "Compress each FILE to FILE.ctxz, or back. With no FILE, or -, filter standard input.\n"
          "\n"
          "  -z, --compress         compress (the default)\n"
          "  -d, --decompress       decompress\n"
          "      --range=START[,N]  decompress N bytes from START; -START counts from the end\n"
          "      --tail=LINES       decompress the last LINES lines\n"
          "      --follow           go on as FILE grows, and through its rotation\n"
          "      --recover          decompress what is intact in a damaged file\n"
          "  -t, --test             check compressed files\n"
          "  -l, --list             list compressed files' sizes, or describe profiles\n"
          "  -b, --benchmark        compare the models and levels on the FILEs\n"
          "      --train            make a profile from the samples in the FILEs; needs -o\n"
          "      --list-models      list the models with their memory, keys and defaults\n"
          "\n"
          "  -c, --stdout           write to standard output\n"
          "  -o, --output=FILE      write to FILE\n"
          "      --append           add to the FILE of -o, with what its model has learnt\n"
          "  -S, --suffix=SUFFIX    use SUFFIX in place of .ctxz\n"
          "  -k, --keep             keep the input (the default)\n"
          "      --rm               delete the input once the output is on disk\n"
          "  -f, --force            overwrite files, follow links, write to a terminal\n"
          "  -r, --recursive        go through directories\n"
          "      --no-sparse        write zeros, and not holes\n"
          "\n"
          "  -1 to -9               --fast to --best (default 6)\n"
          "      --mem=SIZE         the model's memory (default 16M, less for small input)\n"
          "  -m, --model=SPEC       use MODEL[:KEY=VALUE,...]\n"
          "  -D, --dictionary=FILE  prime the model with FILE, to compress and decompress\n"
          "      --profile=FILE     start from a trained profile; repeat it to read older ones\n"
          "      --samples=FORMAT   lines, files, prefixed, le32, be32, le16, be16 or varint\n"
          "      --check=N          add N check bytes to each flush or packet: 0, 1, 2 or 4\n"
          "      --flush=line|MS    flush after each line, or within MS milliseconds\n"
          "  -T, --threads=N        work on N frames at once; 0 is one for each core\n"
          "      --block-size=SIZE  the data in each frame (default 16M, or 4M with -T)\n"
          "      --no-frames        write one stream, on one core, however large the input\n"
          "      --max-mem=SIZE     refuse streams that need more memory (default 128M)\n"
          "      --max-output=SIZE  refuse input that expands beyond SIZE\n"
          "\n"
          "  -q, --quiet            print no warnings or progress\n"
          "  -v, --verbose          report on each file\n"
          "  -h, --help             print this help\n"
          "  -V, --version          print the version\n"
          "\n"
          "The exit status is 0 for success, 1 after an error and 2 after a warning.\n",
          stdout);
}

/* What is applied after the whole command line is read, so that its order does not matter. */
typedef struct deferred {
    const char *spec, *mem, *check, *max_mem, *max_output;
    char level[2];
    const char *long_level; /* an argument that has two digits in a row, each taken for a level */
    bool no_frames;
} deferred;

static bool parse_count(const char *text, uint64_t max, uint64_t *value)
{
    char *end;
    *value = strtoull(text, &end, 10);
    return text[0] >= '0' && text[0] <= '9' && *end == '\0' && *value <= max;
}

static size_t all_cores(void)
{
    return (size_t)least(system_cores(), THREADS_MAX);
}

static outcome parse_threads(settings *s, const char *text)
{
    uint64_t count;
    if (!parse_count(text, THREADS_MAX, &count))
        return report_error(NULL, "-T must be 0 to %d, not '%s'", THREADS_MAX, text);
    s->threads = count > 0 ? (size_t)count : all_cores();
    s->framed = true;
    return OUTCOME_OK;
}

/* Sizes are spelt as in a spec, so the library reads it, as a key that takes any size. */
static bool parse_size(const char *text, uint64_t *size)
{
    ctxz_options scratch = CTXZ_OPTIONS_INIT;
    return ctxz_options_set_text(&scratch, "max-output", text, NULL, 0) == CTXZ_OK &&
           ctxz_options_get(&scratch, "max-output", size) == CTXZ_OK;
}

static outcome parse_range(settings *s, const char *text)
{
    byte_range *range = &s->range;
    *range = (byte_range){.given = true, .from_end = text[0] == '-', .length = UINT64_MAX};
    const char *comma = strchr(text, ',');
    char *start = strndup(text, strcspn(text, ","));
    const bool valid = start != NULL && parse_size(start + range->from_end, &range->start) &&
                       (comma == NULL || parse_size(comma + 1, &range->length));
    free(start);
    return valid
               ? OUTCOME_OK
               : report_error(NULL,
                              "--range must be START or START,LENGTH, as in 1M,4K or -1K, not '%s'",
                              text);
}

static byte_range last_lines(uint64_t count)
{
    return (byte_range){
        .given = true, .from_end = true, .in_lines = true, .start = count, .length = UINT64_MAX};
}

static outcome parse_tail(settings *s, const char *text)
{
    uint64_t count;
    if (!parse_count(text, UINT64_MAX, &count))
        return report_error(NULL, "--tail must be a number of lines, not '%s'", text);
    s->range = last_lines(count);
    return OUTCOME_OK;
}

static outcome add_profile(settings *s, const char *name)
{
    if (s->profile_count == PROFILES_MAX)
        return report_error(NULL, "--profile may be given at most %d times", PROFILES_MAX);
    s->profile_names[s->profile_count++] = name;
    return OUTCOME_OK;
}

static outcome parse_block_size(settings *s, const char *text)
{
    uint64_t size;
    if (!parse_size(text, &size) || size < KIB || size > BLOCK_SIZE_MAX)
        return report_error(NULL, "--block-size must be 1K to %s, not '%s'",
                            exact_size(BLOCK_SIZE_MAX).text, text);
    s->block_size = (size_t)size;
    s->framed = true;
    return OUTCOME_OK;
}

static outcome parse_flush(settings *s, const char *text)
{
    uint64_t delay = 0;
    s->flush = strcmp(text, "line") == 0 ? FLUSH_LINES : FLUSH_TIMED;
    if (s->flush == FLUSH_TIMED && !parse_count(text, FLUSH_DELAY_MAX, &delay))
        return report_error(NULL, "--flush must be line or 0 to %d milliseconds, not '%s'",
                            FLUSH_DELAY_MAX, text);
    s->flush_delay = delay * MILLISECOND;
    return OUTCOME_OK;
}

/* A task yields to those after it in the enum, so that -td tests and writes nothing. */
static void choose_task(settings *s, task chosen)
{
    if (chosen > s->task || s->task == TASK_DECOMPRESS)
        s->task = chosen;
}

static outcome take_option(settings *s, deferred *later, int option, const char *value)
{
    /* clang-format off */
    switch (option) {
    case 'z': choose_task(s, TASK_COMPRESS); break;
    case 'd': choose_task(s, TASK_DECOMPRESS); break;
    case 't': choose_task(s, TASK_TEST); break;
    case 'l': choose_task(s, TASK_LIST); break;
    case 'b': choose_task(s, TASK_BENCHMARK); break;
    case 'h': choose_task(s, TASK_HELP); break;
    case 'V': choose_task(s, TASK_VERSION); break;
    case OPTION_TRAIN: choose_task(s, TASK_TRAIN); break;
    case OPTION_LIST_MODELS: choose_task(s, TASK_LIST_MODELS); break;

    case 'c': s->to_stdout = true; break;
    case 'o': s->output = value; break;
    case OPTION_APPEND: s->append = true; break;
    case OPTION_RECOVER: s->recover = true; break;
    case OPTION_FOLLOW: s->follow = true; break;
    case OPTION_NO_SPARSE: s->sparse = false; break;
    case OPTION_NO_FRAMES: later->no_frames = true; break;
    case 'S': s->suffix = value; break;
    case 'k': s->remove_input = false; break;
    case OPTION_RM: s->remove_input = true; break;
    case 'f': s->force = true; break;
    case 'r': s->recursive = true; break;
    case 'q': s->quiet = true; s->verbose = false; break;
    case 'v': s->verbose = true; s->quiet = false; break;
    case 'n': break; /* no name or time is ever stored */

    case 'm': later->spec = value; break;
    case 'D': s->dictionary_name = value; break;
    case OPTION_SAMPLES: s->samples = value; break;
    case OPTION_CHECK: later->check = value; break;
    case OPTION_MEM: later->mem = value; break;
    case OPTION_MAX_MEM: later->max_mem = value; break;
    case OPTION_MAX_OUTPUT: later->max_output = value; break;

    case 'T': return parse_threads(s, value);
    case OPTION_BLOCK_SIZE: return parse_block_size(s, value);
    case OPTION_RANGE: return parse_range(s, value);
    case OPTION_TAIL: return parse_tail(s, value);
    case OPTION_PROFILE: return add_profile(s, value);
    case OPTION_FLUSH: return parse_flush(s, value);
    case '?': return report_error(NULL, "try 'ctxz --help'");
    default: later->level[0] = (char)option; break;
    }
    /* clang-format on */
    return OUTCOME_OK;
}

/* A spec that only names a release leaves every other choice to the command, as no spec does. */
static bool chooses_model(const char *spec)
{
    static const char key[] = "compat=";
    return spec != NULL && (strncasecmp(spec, key, strlen(key)) != 0 || strchr(spec, ',') != NULL);
}

/* CTXZ_OPTIONS is the zlib layer's spec. Its compat alone counts here, to pin a whole machine. */
static outcome take_pinned_release(settings *s)
{
    const char *spec = getenv("CTXZ_OPTIONS");
    if (spec == NULL || s->task != TASK_COMPRESS || ctxz_options_is_set(&s->options, "compat"))
        return OUTCOME_OK;
    ctxz_options pinned = CTXZ_OPTIONS_INIT;
    uint64_t release = 0;
    char why[400];
    if (ctxz_options_parse(&pinned, spec, why, sizeof why) != CTXZ_OK)
        return strstr(spec, "compat") == NULL ? OUTCOME_OK
                                              : report_error("CTXZ_OPTIONS", "%s", why);
    if (ctxz_options_is_set(&pinned, "compat") &&
        ctxz_options_get(&pinned, "compat", &release) == CTXZ_OK &&
        ctxz_options_set(&s->options, "compat", release, why, sizeof why) != CTXZ_OK)
        return report_error("CTXZ_OPTIONS", "%s", why);
    return OUTCOME_OK;
}

/* Whether the key has the value that a spec spells as `word`. */
static bool key_is(const ctxz_options *options, const char *key, const char *word)
{
    ctxz_options spelt = CTXZ_OPTIONS_INIT;
    uint64_t value, wanted;
    return ctxz_options_set_text(&spelt, key, word, NULL, 0) == CTXZ_OK &&
           ctxz_options_get(&spelt, key, &wanted) == CTXZ_OK &&
           ctxz_options_get(options, key, &value) == CTXZ_OK && value == wanted;
}

static outcome build_options(settings *s, const deferred *later)
{
    const char *const keys[][2] = {{"level", later->level[0] != '\0' ? later->level : NULL},
                                   {"mem", later->mem},
                                   {"check", later->check},
                                   {"max-mem", later->max_mem},
                                   {"max-output", later->max_output}};
    char why[400];
    if (later->spec != NULL &&
        ctxz_options_parse(&s->options, later->spec, why, sizeof why) != CTXZ_OK)
        return report_error(NULL, "%s", why);
    for (size_t i = 0; i < COUNT(keys); i++)
        if (keys[i][1] != NULL &&
            ctxz_options_set_text(&s->options, keys[i][0], keys[i][1], why, sizeof why) != CTXZ_OK)
            return report_error(NULL, "%s", why);
    if (take_pinned_release(s) != OUTCOME_OK)
        return OUTCOME_ERROR;
    s->codec_chosen = chooses_model(later->spec) || later->level[0] != '\0';
    s->fit_memory = !chooses_model(later->spec) && later->mem == NULL;
    s->level_in_spec = !s->fit_memory && strcmp(ctxz_options_model(&s->options), "auto") == 0 &&
                       later->spec != NULL && strstr(later->spec, "level=") != NULL &&
                       !ctxz_options_is_set(&s->options, "mem");
    s->names_no_model = later->spec != NULL && strchr(later->spec, ':') == NULL;
    s->for_release_1_0 = key_is(&s->options, "compat", "1.0");
    s->frames_if_large = !later->no_frames && !s->for_release_1_0 && s->flush == FLUSH_NEVER &&
                         !key_is(&s->options, "format", "raw");

    /* Keys may conflict with each other. A decoder says how, and allocates nothing yet. */
    ctxz_stream probe = CTXZ_STREAM_INIT;
    const outcome result = ctxz_decode_init(&probe, &s->options) == CTXZ_OK
                               ? OUTCOME_OK
                               : report_error(NULL, "%s", probe.msg);
    ctxz_end(&probe);
    return result;
}

/* Without -T, every core that memory allows. A benchmark's speeds are those of one. */
static void choose_threads(settings *s)
{
    s->memory_limit = UINT64_MAX;
    if (s->threads > 0)
        return;
    s->threads = s->task == TASK_BENCHMARK ? 1 : all_cores();
    const uint64_t memory = system_memory();
    s->memory_limit = memory > 0 ? memory / MEMORY_SHARE : MEMORY_LIMIT_FALLBACK;
    uint64_t max_mem;
    if (ctxz_options_is_set(&s->options, "max-mem") &&
        ctxz_options_get(&s->options, "max-mem", &max_mem) == CTXZ_OK)
        s->memory_limit = least(s->memory_limit, max_mem);
}

/* What options imply of each other. */
static void imply(settings *s)
{
    if (s->output != NULL && strcmp(s->output, "-") == 0) {
        s->output = NULL;
        s->to_stdout = true;
    }
    if (s->follow && !s->range.given)
        s->range = last_lines(FOLLOWED_LINES);
    if (s->task == TASK_COMPRESS && (s->recover || s->range.given))
        s->task = TASK_DECOMPRESS;
    /* A part must not take the name of the whole. */
    s->to_stdout = s->to_stdout || (s->range.given && s->output == NULL);
    s->recursive = s->recursive || s->task == TASK_TRAIN;
}

static const char *find_conflict_of_mode(const settings *s)
{
    const bool decodes = s->task == TASK_DECOMPRESS || s->task == TASK_TEST;
    if (s->task >= TASK_LIST_MODELS)
        return NULL;
    if (s->append && (s->task != TASK_COMPRESS || s->output == NULL))
        return "--append compresses to a named file; give it with -o";
    if (s->append && key_is(&s->options, "format", "raw"))
        return "--append writes containers, so it excludes format=raw";
    if ((s->recover || s->range.given) && !decodes)
        return "--range, --tail and --recover go with -d or -t";
    if (s->range.given && (s->recover || s->remove_input))
        return "--range excludes --recover and --rm, and so do --tail and --follow";
    if (s->follow && (s->task != TASK_DECOMPRESS || s->output != NULL || s->recursive ||
                      s->file_count != 1 || strcmp(s->files[0], "-") == 0))
        return "--follow decompresses one named file to standard output; a pipe needs only -d";
    if (s->follow && s->range.length != UINT64_MAX)
        return "--follow has no end, so its --range takes no length";
    if (s->task == TASK_COMPRESS && s->for_release_1_0 && s->profile_count > 0)
        return "release 1.0 has no profiles, so compat=1.0 excludes --profile";
    return NULL;
}

/* NULL if the options make sense together. */
static const char *find_conflict(const settings *s, const deferred *later)
{
    const bool writes_frames = s->framed && (s->task == TASK_COMPRESS || s->task == TASK_BENCHMARK);
    if (s->suffix[0] == '\0' || strchr(s->suffix, '/') != NULL)
        return "the suffix must not be empty or hold a slash";
    if (s->output != NULL && s->output[0] == '\0')
        return "-o needs a file name";
    if (s->output != NULL && s->to_stdout)
        return "-o and -c both say where the output goes; give one";
    if (s->output != NULL && s->task != TASK_TRAIN && !s->append &&
        (s->file_count > 1 || s->recursive))
        return "-o takes the output of one file; use -c to join several";
    if (writes_frames && s->flush != FLUSH_NEVER)
        return "--flush needs one continuous stream, so it excludes -T and --block-size";
    if (writes_frames && later->no_frames)
        return "--no-frames excludes -T and --block-size";
    if (writes_frames && key_is(&s->options, "format", "raw"))
        return "frames are containers, so -T and --block-size exclude format=raw";
    if (s->task == TASK_TRAIN && s->output == NULL && !s->to_stdout)
        return "--train needs a name for the profile; give -o NAME.profile";
    if (s->task == TASK_TRAIN && (s->dictionary_name != NULL || s->profile_count > 0 || s->framed ||
                                  s->remove_input || s->flush == FLUSH_TIMED))
        return "--train excludes -D, --profile, -T, --block-size, --rm and a timed --flush";
    if (s->samples != NULL && s->task != TASK_TRAIN &&
        (s->task != TASK_BENCHMARK || s->profile_count == 0))
        return "--samples goes with --train, or with -b --profile";
    if (s->dictionary_name != NULL && s->profile_count > 0 && s->task == TASK_COMPRESS)
        return "a stream starts from a dictionary or a profile, not both";
    if (s->task == TASK_BENCHMARK && s->flush == FLUSH_TIMED)
        return "-b can flush by line, but not by time";
    return find_conflict_of_mode(s);
}

static outcome load_file(buffer *bytes, const char *name)
{
    const int fd = open(name, O_RDONLY | O_NOCTTY);
    if (fd < 0)
        return report_errno(name, errno);
    const int error = buffer_load(bytes, fd);
    close(fd);
    return error == 0 ? OUTCOME_OK : report_errno(name, error);
}

static outcome load_dictionary(settings *s, const char *name)
{
    if (load_file(&s->dictionary, name) != OUTCOME_OK)
        return OUTCOME_ERROR;
    return s->dictionary.size > 0 ? OUTCOME_OK : report_error(name, "the dictionary is empty");
}

static outcome load_profiles(settings *s)
{
    for (size_t i = 0; i < s->profile_count; i++) {
        buffer *bytes = &s->profile_bytes[i];
        if (load_file(bytes, s->profile_names[i]) != OUTCOME_OK)
            return OUTCOME_ERROR;
        if (ctxz_profile_parse(&s->profiles[i], bytes->bytes, bytes->size) != CTXZ_OK)
            return report_error(s->profile_names[i], "%s", s->profiles[i].msg);
    }
    return OUTCOME_OK;
}

/* Two levels in a row: notes their argument, if they share one. getopt may have passed it or not.
 */
static void note_long_level(deferred *later, char **argv, int first, int second)
{
    const char digits[] = {(char)first, (char)second, '\0'};
    for (int i = optind - 1; i <= optind && argv[i] != NULL; i++)
        if (argv[i][0] == '-' && argv[i][1] != '-' && strstr(argv[i], digits) != NULL)
            later->long_level = argv[i];
}

static outcome take_options(settings *s, deferred *later, int argc, char **argv)
{
    for (int last = 0, option;
         (option = getopt_long(argc, argv, short_options, long_options, NULL)) != -1;
         last = option) {
        if (take_option(s, later, option, optarg) != OUTCOME_OK)
            return OUTCOME_ERROR;
        if (last >= '1' && last <= '9' && option >= '1' && option <= '9')
            note_long_level(later, argv, last, option);
    }
    report_set_quiet(s->quiet);
    if (later->long_level != NULL)
        report_note(
            NULL, "levels go from -1 to -9, so %s is taken for -%s; the smallest output is with -9",
            later->long_level, later->level);
    return OUTCOME_OK;
}

static void take_program_name(settings *s, const char *program)
{
    const char *slash = strrchr(program, '/');
    const char *name = slash != NULL ? slash + 1 : program;
    s->to_stdout = strcmp(name, "ctxzcat") == 0;
    if (s->to_stdout || strcmp(name, "unctxz") == 0)
        s->task = TASK_DECOMPRESS;
}

outcome settings_parse(settings *s, const char *program, int argc, char **argv)
{
    *s = (settings){.suffix = ".ctxz", .options = CTXZ_OPTIONS_INIT, .sparse = true};
    take_program_name(s, program);
    deferred later = {0};
    if (take_options(s, &later, argc, argv) != OUTCOME_OK)
        return OUTCOME_ERROR;
    s->files = argv + optind;
    s->file_count = argc > optind ? (size_t)(argc - optind) : 0;
    imply(s);

    if (build_options(s, &later) != OUTCOME_OK)
        return OUTCOME_ERROR;
    choose_threads(s);
    const char *conflict = find_conflict(s, &later);
    if (conflict != NULL)
        return report_error(NULL, "%s", conflict);
    if (load_profiles(s) != OUTCOME_OK)
        return OUTCOME_ERROR;
    return s->dictionary_name != NULL ? load_dictionary(s, s->dictionary_name) : OUTCOME_OK;
}

void settings_free(settings *s)
{
    buffer_free(&s->dictionary);
    for (size_t i = 0; i < s->profile_count; i++)
        buffer_free(&s->profile_bytes[i]);
}
