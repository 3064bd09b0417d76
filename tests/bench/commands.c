/*
 * PPMd and zpaq, which Debian has only as commands. Each also runs with its method that stores,
 * on the same file: that takes start-up, checksums and I/O out of its time and memory.
 *
 * Large files go through commands too, as filters, and nothing is taken out of their times.
 *
 * An encoding job leaves the archives on disk for the decoding job that follows it.
 */
#define _GNU_SOURCE
#include "codec.h"
#include "settings.h"

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    LINE_SIZE = 256,
    ARGUMENTS_MAX = 16
};

typedef struct outcome {
    bool succeeded;
    double seconds;
    size_t memory;
} outcome;

/* ---- The launcher. A child's peak memory starts at its parent's, so it needs a small one. ---- */

static int launcher;
static char scratch[PATH_SIZE];

/* The line's words are split at spaces. <FILE and >FILE redirect, as in the shell. */
static outcome launch(char *line)
{
    char *arguments[ARGUMENTS_MAX + 1] = {NULL};
    posix_spawn_file_actions_t redirections;
    posix_spawn_file_actions_init(&redirections);
    size_t count = 0;
    for (char *word = strtok(line, " "); word != NULL; word = strtok(NULL, " ")) {
        if (word[0] == '<')
            posix_spawn_file_actions_addopen(&redirections, STDIN_FILENO, word + 1, O_RDONLY, 0);
        else if (word[0] == '>')
            posix_spawn_file_actions_addopen(&redirections, STDOUT_FILENO, word + 1,
                                             O_WRONLY | O_CREAT | O_TRUNC, S_IRUSR | S_IWUSR);
        else if (count < ARGUMENTS_MAX)
            arguments[count++] = word;
    }
    pid_t child;
    int status;
    struct rusage usage;
    outcome result = {0};
    const double start = now();
    if (count != 0 &&
        posix_spawnp(&child, arguments[0], &redirections, NULL, arguments, environ) == 0 &&
        wait4(child, &status, 0, &usage) == child)
        result = (outcome){status == 0, now() - start, (size_t)usage.ru_maxrss * KIB};
    posix_spawn_file_actions_destroy(&redirections);
    return result;
}

static const char *const scratch_files[] = {"in",      "out",        "coded",    "coded.7z",
                                            "idle.7z", "coded.zpaq", "idle.zpaq"};

/* A command that starts threads by itself still gets one core. */
static void keep_to_one_core(void)
{
    cpu_set_t cores;
    CPU_ZERO(&cores);
    CPU_SET((size_t)sched_getcpu(), &cores);
    if (sched_setaffinity(0, sizeof cores, &cores) != 0)
        _exit(EXIT_FAILURE);
}

/* Runs command lines in the scratch directory until the benchmark ends, then removes it. */
static _Noreturn void serve(int channel)
{
    const int quiet = open("/dev/null", O_RDWR), parent = open(".", O_RDONLY);
    if (quiet < 0 || chdir(scratch) != 0)
        _exit(EXIT_FAILURE);
    for (int descriptor = STDIN_FILENO; descriptor <= STDERR_FILENO; descriptor++)
        dup2(quiet, descriptor);
    keep_to_one_core();
    char line[LINE_SIZE];
    while (recv(channel, line, sizeof line, 0) > 0) {
        const outcome result = launch(line);
        send(channel, &result, sizeof result, MSG_NOSIGNAL);
    }
    for (size_t i = 0; i < COUNT(scratch_files); i++)
        unlink(scratch_files[i]);
    _exit(unlinkat(parent, scratch, AT_REMOVEDIR) == 0 ? EXIT_SUCCESS : EXIT_FAILURE);
}

void commands_init(void)
{
    int ends[2];
    print_to(scratch, sizeof scratch, "%s/bench-XXXXXX", settings.output);
    if (mkdtemp(scratch) == NULL)
        die("%s: %s", settings.output, strerror(errno));
    const pid_t child =
        socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) == 0 ? fork() : -1;
    if (child < 0)
        die("cannot start a process: %s", strerror(errno));
    close(ends[child != 0]);
    if (child == 0)
        serve(ends[1]);
    launcher = ends[0];
}

static outcome command(const char *line)
{
    outcome result;
    if (send(launcher, line, strlen(line) + 1, MSG_NOSIGNAL) < 0 ||
        recv(launcher, &result, sizeof result, 0) != (ssize_t)sizeof result || !result.succeeded)
        die("`%s` failed; are the packages that bench.mk names installed?", line);
    return result;
}

/* ---- Scratch files ---- */

static const char *scratch_path(const char *name)
{
    static char path[PATH_SIZE];
    print_to(path, sizeof path, "%s/%s", scratch, name);
    return path;
}

static void write_input(bytes content)
{
    for (size_t i = 0; i < COUNT(scratch_files); i++)
        unlink(scratch_path(scratch_files[i]));
    FILE *file = fopen(scratch_path("in"), "wb");
    if (file == NULL || fwrite(content.data, 1, content.size, file) != content.size ||
        fclose(file) != 0)
        die("%s: %s", scratch_path("in"), strerror(errno));
}

/* Runs both lines, unless the first is NULL. The output is what the second one leaves in the file
 * `product`. */
static void run_pair(job *j, const char *idle_line, const char *line, const char *product)
{
    if (j->direction == ENCODE)
        write_input(j->in);
    unlink(scratch_path(product));
    const outcome idle = idle_line != NULL ? command(idle_line) : (outcome){0};
    unlink(scratch_path(product));
    const outcome coded = command(line);
    j->idle_seconds = idle.seconds;
    j->seconds = coded.seconds;
    j->memory = coded.memory - min_size(idle.memory, coded.memory);

    const bytes content = read_file(scratch_path(product));
    j->out.size = min_size(content.size, j->room);
    memcpy(j->out.data, content.data, j->out.size);
    free(content.data);
}

/* ---- The peers ---- */

void run_ppmd(const codec *c, job *j)
{
    enum {
        PACKED_SIZE_AT = 12 /* a 7z file's header offset, which is the size of its one stream */
    };
    char line[LINE_SIZE];
    print_to(line, sizeof line, "7zz a -mmt1 -mhc=off -m0=PPMd:o=%d:mem=%zub coded.7z in", c->level,
             c->memory);
    if (j->direction == ENCODE) {
        run_pair(j, "7zz a -mmt1 -mhc=off -m0=Copy idle.7z in", line, "coded.7z");
        j->out.size = 0;
        for (size_t i = 0; i < sizeof(uint32_t); i++)
            j->out.size |= (size_t)j->out.data[PACKED_SIZE_AT + i] << 8 * i;
    } else {
        run_pair(j, "7zz e -mmt1 idle.7z", "7zz e -mmt1 coded.7z", "in");
    }
    j->memory = c->memory; /* all that it allocates, and too little to tell from the noise */
}

void run_zpaq(const codec *c, job *j)
{
    char line[LINE_SIZE];
    print_to(line, sizeof line, "zpaq a coded.zpaq in -m%d -t1", c->level);
    if (j->direction == ENCODE)
        run_pair(j, "zpaq a idle.zpaq in -m0 -t1", line, "coded.zpaq");
    else
        run_pair(j, "zpaq x idle.zpaq in -to out -t1", "zpaq x coded.zpaq in -to out -t1", "out");
}

void run_filter(const codec *c, job *j)
{
    /* Our programs are in the output directory, which holds the scratch directory. */
    const char *folder = c->is_ours ? "../" : "";
    char line[LINE_SIZE];
    if (j->direction == ENCODE)
        print_to(line, sizeof line, "%s%s <in >coded", folder, c->name);
    else
        print_to(line, sizeof line, "%s%.*s %s <coded >out", folder, (int)strcspn(c->name, " "),
                 c->name, c->decoder_flags);
    run_pair(j, NULL, line, j->direction == ENCODE ? "coded" : "out");
}
