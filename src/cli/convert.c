/* What happens to each file: where its output goes, what is said of it, and whether it is kept. */
#include "tasks.h"

#include "models.h"
#include "output.h"
#include "report.h"
#include "transfer.h"
#include "walk.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct sizes {
    uint64_t data, packed;
} sizes;

typedef struct listing {
    uint64_t files;
    sizes total;
} listing;

/* Decompressed data in a pipe is likely to reach the terminal through a pager. */
static bool wants_progress(const settings *s, int out_fd)
{
    struct stat status;
    if (s->quiet || s->flush != FLUSH_NEVER || !isatty(STDERR_FILENO) || isatty(out_fd))
        return false;
    return s->verbose || s->task != TASK_DECOMPRESS ||
           (fstat(out_fd, &status) == 0 && !S_ISFIFO(status.st_mode));
}

/* Runs the input through to out_fd, leaving the figures in *t. */
static outcome run(transfer *t, const settings *s, const input *in, int out_fd, const char *name)
{
    const bool compressing = s->task == TASK_COMPRESS;
    *t = transfer_new(s, source_on_fd(in->fd), out_fd);
    if (wants_progress(s, out_fd))
        t->progress = progress_start(
            in->name, compressing, S_ISREG(in->status.st_mode) ? (uint64_t)in->status.st_size : 0);
    const bool succeeded = compressing ? encode(t) : decode(t);
    progress_erase(&t->progress);
    buffer_free(&t->in.held);
    buffer_free(&t->out.held);
    if (!succeeded)
        return transfer_report(t, in->name, name);
    if (t->trailing_garbage)
        return report_warning(in->name, "trailing garbage ignored after byte %" PRIu64,
                              t->in.total);
    return OUTCOME_OK;
}

static void describe(const transfer *t, const input *in, const char *out_name)
{
    const bool compressed = t->settings->task == TASK_COMPRESS;
    if (t->settings->verbose)
        fprintf(stderr, "%s: %.1f%% saved, %" PRIu64 " -> %" PRIu64 " bytes, %s\n", in->name,
                compressed ? percent_saved(t->in.total, t->out.total)
                           : percent_saved(t->out.total, t->in.total),
                t->in.total, t->out.total, out_name);
}

/* For output that is already open and cannot be taken back. The input is always kept. */
static outcome convert_to_fd(const settings *s, const input *in, int fd, const char *name,
                             bool *stop)
{
    struct stat status;
    if (s->task == TASK_COMPRESS && !s->force && isatty(fd)) {
        *stop = true;
        return report_error(name, "compressed data is not written to a terminal without -f; "
                                  "try 'ctxz --help'");
    }
    if (fstat(fd, &status) == 0 && S_ISREG(status.st_mode) && same_file(&status, &in->status))
        return report_error(in->name, "is both the input and the output");
    transfer t;
    const outcome result = run(&t, s, in, fd, name);
    *stop = t.out.error != 0;
    if (result != OUTCOME_ERROR)
        describe(&t, in, name);
    return result;
}

/* A file that was written to or replaced meanwhile holds data that the output lacks. */
static outcome remove_input(const input *in)
{
    struct stat now;
    if (stat(in->name, &now) != 0)
        return report_errno(in->name, errno);
    if (!same_file(&now, &in->status) || now.st_size != in->status.st_size ||
        now.st_mtim.tv_sec != in->status.st_mtim.tv_sec ||
        now.st_mtim.tv_nsec != in->status.st_mtim.tv_nsec)
        return report_warning(in->name, "changed while it was read; not deleted");
    if (unlink(in->name) != 0)
        return report_warning(in->name, "cannot delete: %s", strerror(errno));
    return OUTCOME_OK;
}

static outcome convert_to_file(const settings *s, const input *in, const char *name)
{
    const bool removing = s->remove_input && !in->is_stdin && S_ISREG(in->status.st_mode);
    output out;
    outcome result = output_open(&out, name, &in->status, s->force);
    if (result != OUTCOME_OK)
        return result;
    transfer t;
    result = run(&t, s, in, out.fd, name);
    if (result == OUTCOME_ERROR) {
        output_discard(&out);
        return result;
    }
    result = worse(result, output_commit(&out, &in->status, removing));
    if (result == OUTCOME_OK)
        describe(&t, in, name);
    return result == OUTCOME_OK && removing ? remove_input(in) : result;
}

/* -o may name a device, a FIFO or /dev/stdout, which are written to and never replaced. */
static outcome convert_to_named(const settings *s, const input *in, bool *stop)
{
    struct stat target, standard;
    if (stat(s->output, &target) != 0)
        return convert_to_file(s, in, s->output);
    if (fstat(STDOUT_FILENO, &standard) == 0 && same_file(&target, &standard))
        return convert_to_fd(s, in, STDOUT_FILENO, s->output, stop);
    if (S_ISREG(target.st_mode))
        return convert_to_file(s, in, s->output);
    if (S_ISBLK(target.st_mode) && !s->force)
        return report_warning(s->output, "is a block device; not overwritten (-f overwrites)");

    const int fd = open(s->output, O_WRONLY | O_NOCTTY);
    if (fd < 0)
        return report_errno(s->output, errno);
    const outcome result = convert_to_fd(s, in, fd, s->output, stop);
    return close(fd) == 0 ? result : report_errno(s->output, errno);
}

static outcome convert(const settings *s, const input *in, void *context, bool *stop)
{
    (void)context;
    if (s->task == TASK_TEST)
        return convert_to_fd(s, in, DISCARD, "OK", stop);
    if (s->output != NULL)
        return convert_to_named(s, in, stop);
    if (s->to_stdout || in->is_stdin)
        return convert_to_fd(s, in, STDOUT_FILENO, "(stdout)", stop);

    char *name = s->task == TASK_COMPRESS ? join(in->name, s->suffix, "")
                                          : strndup(in->name, stem_length(s, in->name));
    const outcome result =
        name != NULL ? convert_to_file(s, in, name) : report_errno(in->name, ENOMEM);
    free(name);
    return result;
}

static void print_sizes(sizes row)
{
    printf("%14" PRIu64 " %14" PRIu64 " %6.1f%% ", row.packed, row.data,
           percent_saved(row.data, row.packed));
}

static outcome list(const settings *s, const input *in, void *context, bool *stop)
{
    listing *all = context;
    transfer t;
    const outcome result = run(&t, s, in, DISCARD, NULL);
    *stop = ferror(stdout) != 0;
    if (result == OUTCOME_ERROR)
        return result;

    if (all->files++ == 0 && !s->quiet)
        printf("%14s %14s %7s uncompressed_name\n", "compressed", "uncompressed", "ratio");
    all->total.data += t.out.total;
    all->total.packed += t.in.total;
    print_sizes((sizes){t.out.total, t.in.total});
    printf("%.*s\n", (int)stem_length(s, in->name), in->name);
    if (s->verbose) {
        printf("%14s streams %" PRIu64 ", model %s, memory %s", "", t.streams,
               spell_options(&t.header.options).text, rounded_size(t.header.memory).text);
        if (t.header.has_dictionary)
            printf(", dictionary %08" PRIx32, t.header.dictionary_id);
        putchar('\n');
    }
    return result;
}

outcome convert_files(const settings *s)
{
    listing all = {0};
    output_trap_signals();
    const outcome result = walk_inputs(s, s->task == TASK_LIST ? list : convert, &all);
    if (all.files > 1 && !s->quiet) {
        print_sizes(all.total);
        puts("(totals)");
    }
    return result;
}
