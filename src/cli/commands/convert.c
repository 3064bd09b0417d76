/* What happens to each file: where its output goes, what is said of it, and whether it is kept. */
#include "tasks.h"

#include "../support/foreign.h"
#include "../support/output.h"
#include "../support/report.h"
#include "../support/stop.h"
#include "../support/system.h"
#include "../support/walk.h"
#include "../training/describe.h"
#include "append.h"
#include "models.h"
#include "wrapped.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

typedef struct sizes {
    uint64_t data, packed;
} sizes;

/* Where a transfer writes. */
typedef struct target {
    int fd;
    const char *name;
} target;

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

static bool is_flushing(const settings *s)
{
    return s->task == TASK_COMPRESS && s->flush != FLUSH_NEVER;
}

/* The lock tells readers that the stream's writer is alive. It is no matter if another has it. */
static bool encode_live(transfer *t)
{
    const bool locked = is_regular_file(t->out.fd) && flock(t->out.fd, LOCK_EX | LOCK_NB) == 0;
    const bool succeeded = encode(t);
    if (locked)
        flock(t->out.fd, LOCK_UN);
    return succeeded;
}

static bool run_task(transfer *t, const input *in)
{
    const settings *s = t->settings;
    if (s->task == TASK_COMPRESS)
        return is_flushing(s) ? encode_live(t) : encode(t);
    t->out.sparse = s->sparse && allows_holes(t->out.fd);
    source_fill(&t->in, 1, NO_DEADLINE);
    t->foreign = foreign_format(source_data(&t->in), source_size(&t->in));
    if (is_wrapped(t))
        return decode_wrapped(t, in->name);
    if (s->task == TASK_LIST)
        return measure(t);
    if (s->recover)
        return recover(t, in->name);
    return s->range.given ? decode_range(t) : decode(t);
}

static outcome warn_of_findings(const transfer *t, const input *in)
{
    const ctxz_file_info *found = &t->found;
    outcome result = t->data_lost || t->data_unchecked ? OUTCOME_WARNING : OUTCOME_OK;
    if (found->unfinished > 0)
        result = report_warning(in->name,
                                "the stream before byte %" PRIu64 " was never finished, so its "
                                "data is unchecked%s",
                                found->unfinished_offset,
                                found->unfinished > 1 ? "; so are later ones" : "");
    if (t->ends_unfinished)
        result = report_warning(
            in->name, "the last stream is unfinished or truncated, so its data is unchecked");
    if (found->garbage_offset > 0)
        result = report_warning(in->name, "trailing garbage ignored after byte %" PRIu64,
                                found->garbage_offset);
    return result;
}

/* "-m level=9" reads like -9. With a model's name it is a spec, and costs only if the input is
 * large. */
static void warn_of_small_model(const transfer *t)
{
    static bool warned;
    const settings *s = t->settings;
    const uint64_t memory = transfer_key(t, "mem");
    if (warned || s->task != TASK_COMPRESS || !s->level_in_spec ||
        (!s->names_no_model && t->in.total <= memory))
        return;
    report_note(NULL,
                "with -m the model has only %s of memory, and may do worse than the default; give "
                "the level as -%" PRIu64 ", or add --mem=16M",
                exact_size(memory).text, transfer_key(t, "level"));
    warned = true;
}

static transfer start_transfer(const settings *s, const input *in, int out_fd)
{
    transfer t = transfer_new(s, source_on_fd(in->fd), out_fd);
    t.in.stop_fd = stop_descriptor();
    if (wants_progress(s, out_fd))
        t.progress = progress_start(in->name, s->task == TASK_COMPRESS,
                                    S_ISREG(in->status.st_mode) ? (uint64_t)in->status.st_size : 0);
    warn_of_small_model(&t);
    return t;
}

static void end_transfer(transfer *t)
{
    progress_erase(&t->progress);
    warn_of_small_model(t);
    transfer_free(t);
}

/* Runs the input through to the target, leaving the figures in *t. */
static outcome finish_run(transfer *t, const input *in, const char *out_name)
{
    const bool succeeded = run_task(t, in);
    end_transfer(t);
    return succeeded ? warn_of_findings(t, in) : transfer_report(t, in->name, out_name);
}

static outcome run(transfer *t, const settings *s, const input *in, target to)
{
    *t = start_transfer(s, in, to.fd);
    return finish_run(t, in, to.name);
}

/* What --recover wrote is kept, yet a loss is an error. */
static outcome count_loss(const transfer *t, outcome result)
{
    return t->data_lost ? OUTCOME_ERROR : result;
}

/* Until stop_release, a signal to stop ends the input, and what was read is finished and kept. */
static outcome finish_on_signals(bool may_block)
{
    const int error = stop_catch(may_block);
    return error == 0 ? OUTCOME_OK : report_errno(NULL, error);
}

/* The output of a file that was stopped is sound, and so could pass for the whole. */
static void warn_if_stopped(const transfer *t, const input *in)
{
    if (t->in.stopped && S_ISREG(in->status.st_mode))
        report_warning(in->name,
                       "stopped by a signal; the output holds only %" PRIu64 " bytes of it",
                       t->in.total);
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
    const bool exists = fstat(fd, &status) == 0;
    if (exists && needed_check_output(name, &status, &in->status) != OUTCOME_OK)
        return OUTCOME_ERROR;
    if (is_flushing(s) && finish_on_signals(!exists || !S_ISREG(status.st_mode)) != OUTCOME_OK)
        return OUTCOME_ERROR;
    transfer t;
    const outcome result = run(&t, s, in, (target){.fd = fd, .name = name});
    warn_if_stopped(&t, in);
    stop_release();
    *stop = t.out.error != 0;
    if (result != OUTCOME_ERROR)
        describe(&t, in, name);
    return count_loss(&t, result);
}

static bool wants_removal(const settings *s, const input *in)
{
    return s->remove_input && !in->is_stdin && S_ISREG(in->status.st_mode);
}

/* A file that was written to or replaced meanwhile holds data that the output lacks. */
static outcome remove_input(const input *in)
{
    struct stat now;
    if (stat(in->name, &now) != 0)
        return report_errno(in->name, errno);
    if (needed_role(&now) != NULL)
        return report_warning(in->name, "is the %s; not deleted", needed_role(&now));
    const struct timespec before = modification_time(&in->status);
    const struct timespec after = modification_time(&now);
    if (!same_file(&now, &in->status) || now.st_size != in->status.st_size ||
        after.tv_sec != before.tv_sec || after.tv_nsec != before.tv_nsec)
        return report_warning(in->name, "changed while it was read; not deleted");
    if (unlink(in->name) != 0)
        return report_warning(in->name, "cannot delete: %s", strerror(errno));
    return OUTCOME_OK;
}

static outcome write_file(transfer *t, const settings *s, const input *in, const char *name)
{
    output out;
    outcome result = output_open(&out, name, &in->status, s->force);
    /* A flush is there to be read, and what came from a pipe exists nowhere else. */
    if (result == OUTCOME_OK && is_flushing(s) && !S_ISREG(in->status.st_mode))
        result = output_publish(&out, &in->status);
    if (result != OUTCOME_OK)
        return result;
    result = run(t, s, in, (target){.fd = out.fd, .name = name});
    if (result == OUTCOME_ERROR) {
        output_discard(&out);
        return result;
    }
    warn_if_stopped(t, in);
    return worse(result, output_commit(&out, &in->status, wants_removal(s, in) || t->in.stopped));
}

static outcome conclude(const transfer *t, const input *in, const char *name, outcome result)
{
    stop_release();
    if (result != OUTCOME_OK)
        return count_loss(t, result);
    describe(t, in, name);
    if (!wants_removal(t->settings, in))
        return OUTCOME_OK;
    return t->is_live ? report_warning(in->name, "is still being written; not deleted")
                      : remove_input(in);
}

static outcome convert_to_file(const settings *s, const input *in, const char *name)
{
    if (is_flushing(s) && finish_on_signals(false) != OUTCOME_OK)
        return OUTCOME_ERROR;
    transfer t = {.settings = s};
    const outcome result = write_file(&t, s, in, name);
    return conclude(&t, in, name, result);
}

static outcome convert_by_appending(const settings *s, const input *in, bool *stop)
{
    /* Signals wait from the start, since reading the file's end takes a while. */
    if (finish_on_signals(false) != OUTCOME_OK)
        return OUTCOME_ERROR;
    stop_catch_reopening(!S_ISREG(in->status.st_mode));
    transfer t = start_transfer(s, in, DISCARD);
    const outcome result = append(&t, in);
    stop_catch_reopening(false);
    end_transfer(&t);
    *stop = t.out.error != 0;
    if (!t.is_undone)
        warn_if_stopped(&t, in);
    return conclude(&t, in, s->output, result);
}

/* -o may name a device, a FIFO or /dev/stdout, which are written to and never replaced. */
static outcome convert_to_named(const settings *s, const input *in, bool *stop)
{
    struct stat named, standard;
    if (stat(s->output, &named) != 0)
        return convert_to_file(s, in, s->output);
    if (fstat(STDOUT_FILENO, &standard) == 0 && same_file(&named, &standard))
        return convert_to_fd(s, in, STDOUT_FILENO, s->output, stop);
    if (S_ISREG(named.st_mode))
        return convert_to_file(s, in, s->output);
    if (S_ISBLK(named.st_mode) && !s->force)
        return report_warning(s->output, "is a block device; not overwritten (-f overwrites)");

    const int fd = open(s->output, O_WRONLY | O_NOCTTY);
    if (fd < 0)
        return report_errno(s->output, errno);
    const outcome result = convert_to_fd(s, in, fd, s->output, stop);
    return close(fd) == 0 ? result : report_errno(s->output, errno);
}

/* With -f, a directory's files are all inputs to compress, and those with the suffix to decompress.
 */
static bool replaces_found_input(const settings *s, const input *in, const char *name)
{
    struct stat status;
    return in->found && s->force && name[stem_length(s, name)] != '\0' &&
           lstat(name, &status) == 0 && S_ISREG(status.st_mode);
}

/* What takes the place of the suffix. */
static const char *stem_ending(const settings *s, const char *name)
{
    const char *suffix = name + stem_length(s, name);
    return strcmp(suffix, ".tgz") == 0 && strcmp(suffix, s->suffix) != 0 ? ".tar" : "";
}

static char *decoded_name(const settings *s, const char *name)
{
    char *stem = strndup(name, stem_length(s, name));
    char *whole = stem != NULL ? join(stem, stem_ending(s, name), "") : NULL;
    free(stem);
    return whole;
}

static outcome convert(const settings *s, const input *in, void *context, bool *stop)
{
    (void)context;
    if (s->task == TASK_TEST)
        return convert_to_fd(s, in, DISCARD, "OK", stop);
    if (s->append)
        return convert_by_appending(s, in, stop);
    if (s->output != NULL)
        return convert_to_named(s, in, stop);
    if (s->to_stdout || in->is_stdin)
        return convert_to_fd(s, in, STDOUT_FILENO, "(stdout)", stop);

    char *name =
        s->task == TASK_COMPRESS ? join(in->name, s->suffix, "") : decoded_name(s, in->name);
    if (name == NULL)
        return report_errno(in->name, ENOMEM);
    const outcome result = replaces_found_input(s, in, name)
                               ? report_error(name, "is both an input and the output")
                               : convert_to_file(s, in, name);
    free(name);
    return result;
}

static void print_sizes(sizes row)
{
    printf("%14" PRIu64 " %14" PRIu64 " %6.1f%% ", row.packed, row.data,
           percent_saved(row.data, row.packed));
}

/* Its first bytes are enough to refuse what is no profile. */
static bool is_profile(source *in)
{
    ctxz_profile profile;
    return source_fill(in, CTXZ_HEADER_MAX, NO_DEADLINE) &&
           ctxz_profile_parse(&profile, source_data(in), source_size(in)) != CTXZ_FORMAT_ERROR;
}

static outcome list_profile(transfer *t, const input *in)
{
    ctxz_profile profile;
    outcome result = OUTCOME_OK;
    source_fill(&t->in, UINT64_MAX, NO_DEADLINE);
    if (t->in.error != 0)
        result = report_errno(in->name, t->in.error);
    else if (ctxz_profile_parse(&profile, source_data(&t->in), source_size(&t->in)) != CTXZ_OK)
        result = report_error(in->name, "%s", profile.msg);
    else
        describe_profile(stdout, in->name, &profile);
    end_transfer(t);
    return result;
}

static outcome list(const settings *s, const input *in, void *context, bool *stop)
{
    listing *all = context;
    transfer t = start_transfer(s, in, DISCARD);
    if (is_profile(&t.in))
        return list_profile(&t, in);
    const outcome result = finish_run(&t, in, NULL);
    *stop = ferror(stdout) != 0;
    if (result == OUTCOME_ERROR)
        return result;

    if (all->files++ == 0 && !s->quiet)
        printf("%14s %14s %7s uncompressed_name\n", "compressed", "uncompressed", "ratio");
    const uint64_t size = t.found.position;
    all->total.data += size;
    all->total.packed += t.in.total;
    print_sizes((sizes){size, t.in.total});
    printf("%.*s%s\n", (int)stem_length(s, in->name), in->name, stem_ending(s, in->name));
    if (t.wrapper != NULL && !s->quiet)
        printf("%14s %s wrapper, as the zlib layer writes\n", "", t.wrapper);
    if (s->verbose && (t.wrapper == NULL || t.found.largest.memory > 0)) {
        printf("%14s streams %" PRIu64 ", model %s, memory %s", "", t.found.streams,
               spell_options(&t.found.largest.options).text,
               rounded_size(t.found.largest.memory).text);
        if (t.found.largest.has_dictionary)
            printf(", dictionary %08" PRIx32, t.found.largest.dictionary_id);
        if (t.found.largest.has_profile)
            printf(", profile %08" PRIx32, t.found.largest.profile_id);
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
