#include "cli/commands/tasks.h"

#include "cli/support/needed.h"

#undef COUNT /* the tests have their own */
#include "command.h"

#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define ARGUMENTS_MAX 16

static char directory[FILENAME_MAX / 2], input_name[FILENAME_MAX], output_name[FILENAME_MAX];
static char *messages;

/* The linker puts this in place of output_trap_signals: libFuzzer needs its own handlers. */
void keep_signal_handlers(void) __asm__("__wrap_output_trap_signals");
void keep_signal_handlers(void)
{
}

static void remove_directory(void)
{
    unlink(input_name);
    unlink(output_name);
    rmdir(directory);
}

static void make_directory(void)
{
    const char *parent = getenv("TMPDIR");
    snprintf(directory, sizeof directory, "%s/ctxz-fuzz-XXXXXX", parent ? parent : "/tmp");
    require(mkdtemp(directory) != NULL, "cannot make %s", directory);
    snprintf(input_name, sizeof input_name, "%s/input", directory);
    snprintf(output_name, sizeof output_name, "%s/output", directory);
    require(atexit(remove_directory) == 0, "atexit failed");
}

/* As main does, but with standard error kept in `messages`. */
static outcome run_arguments(int argc, char **argv)
{
    FILE *const real_stderr = stderr;
    size_t size = 0;
    free(messages);
    FILE *const capture = open_memstream(&messages, &size);
    require(capture != NULL, "out of memory");
    stderr = capture;
    optind = 0;

    settings s;
    const bool parsed = settings_parse(&s, argv[0], argc, argv) == OUTCOME_OK;
    const outcome result =
        parsed && needed_note(&s) == OUTCOME_OK ? convert_files(&s) : OUTCOME_ERROR;
    needed_forget();
    settings_free(&s);

    stderr = real_stderr;
    fclose(capture);
    require(parsed, "%s", messages);
    return result;
}

int run_command(const char *arguments, bytes input, bytes *output)
{
    if (directory[0] == '\0')
        make_directory();
    unlink(output_name);
    require(bytes_write_file(input, input_name) &&
                (output->size == 0 || bytes_write_file(*output, output_name)),
            "cannot write in %s", directory);

    char line[256], *argv[ARGUMENTS_MAX + 3] = {NULL};
    int argc = 0;
    snprintf(line, sizeof line, "ctxz %s -o", arguments);
    for (char *word = strtok(line, " "); word && argc < ARGUMENTS_MAX; word = strtok(NULL, " "))
        argv[argc++] = word;
    argv[argc++] = output_name;
    argv[argc++] = input_name;
    const outcome result = run_arguments(argc, argv);

    bytes_free(output);
    require(access(output_name, F_OK) != 0 || bytes_read_file(output, output_name),
            "cannot read %s", output_name);
    return (int)result;
}

const char *command_messages(void)
{
    return messages;
}

const char *draw_spec(bytes *input)
{
    static const char *const specs[] = {
        "auto:level=1,mem=32K",
        "auto:level=3,mem=1M",
        "auto:level=4,mem=32K",
        "auto:level=6,mem=256K",
        "auto:level=2,mem=64K,segment=256",
        "auto:level=5,mem=64K,segment=300,check=1",
        "auto:level=1,mem=64K,check=4",
        "auto:level=1,mem=64K,compat=1.0",
        "auto:level=4,mem=64K,compat=1.0",
        "o0",
        "o1huff",
        "lzwpm",
    };
    return specs[draw_below(input, COUNT(specs))];
}

bytes draw_content(bytes *input, bytes file, bool *deceptive)
{
    const uint32_t choice = draw_below(input, 8);
    if (choice < 6)
        return draw_generated(input, choice == 5 ? data_bits() : 12);
    *deceptive = true;
    const bytes part =
        choice == 6 ? draw_bytes(input, draw_scaled(input, 10))
                    : bytes_slice(file, 0, file.size - draw_scaled(input, 12) % (file.size + 1));
    return bytes_copy(part.data, part.size);
}
