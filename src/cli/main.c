/* ctxz: compresses and decompresses files and pipes. */
#include "commands/tasks.h"

#include "commands/models.h"
#include "support/needed.h"
#include "support/report.h"
#include "training/train.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

/*
 * A closed standard descriptor would go to the next file opened, and messages into that file. Each
 * is plugged in the wrong direction, so that using it still fails.
 */
static bool plug_standard_descriptors(void)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0 &&
            open("/dev/null", fd == STDIN_FILENO ? O_WRONLY : O_RDONLY) != fd)
            return false;
    return true;
}

static outcome run_task(const settings *s)
{
    switch (s->task) {
    case TASK_COMPRESS:
    case TASK_DECOMPRESS:
    case TASK_TEST:
    case TASK_LIST:
        return s->follow ? run_follow(s) : convert_files(s);
    case TASK_BENCHMARK:
        return run_benchmark(s);
    case TASK_TRAIN:
        return run_training(s);
    case TASK_LIST_MODELS:
        list_models(s->verbose);
        break;
    case TASK_HELP:
        print_help();
        break;
    case TASK_VERSION:
        printf("ctxz %s\n", ctxz_version());
        break;
    }
    return OUTCOME_OK;
}

/* A write that fails before fclose loses its cause, and --help overflows musl's own buffer. */
static void buffer_stdout(void)
{
    static char room[16384];
    if (!isatty(STDOUT_FILENO))
        setvbuf(stdout, room, _IOFBF, sizeof room);
}

/* Some file systems report a failed write only here. */
static outcome close_stdout(void)
{
    const bool failed_before = ferror(stdout) != 0;
    if (fclose(stdout) != 0)
        return report_errno("(stdout)", errno);
    return failed_before ? report_error("(stdout)", "cannot write") : OUTCOME_OK;
}

int main(int argc, char **argv)
{
    static char name[] = "ctxz"; /* for getopt's messages */
    if (argc < 1 || !plug_standard_descriptors())
        return OUTCOME_ERROR;
    const char *program = argv[0];
    argv[0] = name;
    /* Whole lines, so that the messages of a pipeline do not mingle. */
    setvbuf(stderr, NULL, _IOLBF, 0);
    buffer_stdout();

    settings s;
    outcome result = settings_parse(&s, program, argc, argv);
    if (result == OUTCOME_OK)
        result = needed_note(&s);
    if (result == OUTCOME_OK)
        result = run_task(&s);
    needed_forget();
    settings_free(&s);
    return (int)worse(result, close_stdout());
}
