/*
 * Each run decodes the file's last chain, turns that decoder into an encoder, and adds a
 * continuation. Bytes are only ever added after the good ones, so whenever the run dies, the file
 * is what it was plus a prefix of the new bytes.
 */
#include "append.h"

#include "../support/needed.h"
#include "../support/output.h"
#include "../support/report.h"
#include "../support/sniff.h"
#include "encode.h"
#include "models.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

/* A new file is no more widely readable than the first thing put in it. */
static int open_or_create(appender *a, const struct stat *input)
{
    const int flags = O_RDWR | O_APPEND | O_NOCTTY;
    const mode_t mode = S_ISREG(input->st_mode) ? (input->st_mode & 0666) | 0600 : 0666;
    const int fd = open(a->name, flags | O_CREAT | O_EXCL, mode);
    a->created = fd >= 0;
    return fd < 0 && errno == EEXIST ? open(a->name, flags) : fd;
}

static int wait_for_lock(const appender *a)
{
    if (flock(a->fd, LOCK_EX | LOCK_NB) == 0)
        return 0;
    if (errno == EWOULDBLOCK)
        report_note(a->name, "waiting for another writer to finish");
    while (flock(a->fd, LOCK_EX) != 0)
        if (errno != EINTR)
            return errno;
    return 0;
}

static outcome lock(const appender *a, const struct stat *input, struct stat *status)
{
    if (fstat(a->fd, status) != 0)
        return report_errno(a->name, errno);
    if (!S_ISREG(status->st_mode))
        return report_error(a->name, "is not a regular file, which --append needs");
    if (needed_check_output(a->name, status, input) != OUTCOME_OK)
        return OUTCOME_ERROR;
    const int error = wait_for_lock(a);
    return error == 0 ? OUTCOME_OK : report_error(a->name, "cannot lock: %s", strerror(error));
}

/* Leaves the file's size in *size. */
static outcome open_locked(appender *a, const struct stat *input, uint64_t *size)
{
    for (;;) {
        struct stat opened, named;
        a->fd = open_or_create(a, input);
        if (a->fd < 0)
            return report_errno(a->name, errno);
        const outcome result = lock(a, input, &opened);
        /* During the wait, the log may have been rotated. */
        if (result == OUTCOME_OK && stat(a->name, &named) == 0 && same_file(&opened, &named)) {
            *size = (uint64_t)named.st_size;
            return OUTCOME_OK;
        }
        close(a->fd);
        if (result != OUTCOME_OK)
            return result;
    }
}

/* A file that these options wrote can be read back, whatever its model's size. */
static ctxz_options replay_options(const settings *s)
{
    ctxz_options options = CTXZ_OPTIONS_INIT;
    uint64_t max_mem = 0;
    ctxz_options_get(&s->options, "max-mem", &max_mem);
    if (max_mem < ctxz_decode_memory(&s->options))
        max_mem = ctxz_decode_memory(&s->options);
    ctxz_options_set(&options, "max-mem", max_mem, NULL, 0);
    return options;
}

static bool holds_containers(transfer *t, uint64_t size)
{
    source_move(&t->in, 0, size);
    source_fill(&t->in, CTXZ_HEADER_MAX, NO_DEADLINE);
    if (size == 0 || resembles_container(source_data(&t->in), source_size(&t->in)))
        return true;
    /* A first write may have been cut short within the magic number, with zeros for the rest. */
    const uint8_t *start = source_data(&t->in);
    size_t count = source_size(&t->in);
    while (count > 0 && start[count - 1] == 0)
        count--;
    return (count > 0 && find_magic(start, count) == 0) || (t->in.error == 0 && fail_as_foreign(t));
}

/* Whether the chain is coded as the options ask. What they leave open, the chain decides. */
static bool suits_options(const settings *s, const ctxz_header *chain)
{
    if ((s->dictionary.size > 0 && !chain->has_dictionary) ||
        (s->profile.bytes != NULL && !chain->has_profile))
        return false;
    uint64_t value = 0;
    if (ctxz_options_is_set(&s->options, "check") &&
        ctxz_options_get(&s->options, "check", &value) == CTXZ_OK && value != chain->check)
        return false;
    if (!s->codec_chosen && s->fit_memory)
        return true;

    transfer probe = transfer_new(s, source_in_memory((buffer){0}), DISCARD);
    if (s->fit_memory && ctxz_options_get(&chain->options, "mem", &value) == CTXZ_OK)
        ctxz_options_set(&probe.options, "mem", value, NULL, 0);
    coder c = {0};
    ctxz_header wanted;
    const bool same =
        start_encoder(&probe, &c) && ctxz_header_get(&wanted, &c.stream) == CTXZ_OK &&
        wanted.revision == chain->revision && wanted.memory == chain->memory &&
        strcmp(spell_options(&wanted.options).text, spell_options(&chain->options).text) == 0;
    ctxz_end(&c.stream);
    return same;
}

static bool may_continue(const settings *s, const tail *found)
{
    return found->has_chain && !s->framed && !s->for_release_1_0 && found->chain_size < CHAIN_MAX &&
           found->good_end - found->chain_start < CHAIN_MAX;
}

/* How much more data the last chain should take. */
static uint64_t room_in_chain(const appender *a, const settings *s)
{
    ctxz_header chain;
    if (!a->resumable || !may_continue(s, &a->tail) ||
        ctxz_header_get(&chain, &a->coder.stream) != CTXZ_OK || !suits_options(s, &chain))
        return 0;
    /* A small file gets a small model, which a log that begins as one soon outgrows. */
    uint64_t memory = CHAIN_MAX;
    if (s->fit_memory)
        ctxz_options_get(&chain.options, "mem", &memory);
    const uint64_t limit = least(memory, CHAIN_MAX);
    return limit - least(limit, a->tail.chain_size);
}

static outcome cut_torn_tail(const appender *a, uint64_t size)
{
    const uint64_t torn = size - a->tail.good_end;
    if (torn == 0 && a->tail.ends_in_zeros)
        return report_note(a->name, "repaired: the last run stopped at a flush that ends in zeros; "
                                    "it is kept, but after a power failure its data may be wrong");
    if (torn == 0)
        return report_note(a->name, "repaired: the last run stopped at a flush, and lost nothing "
                                    "that it had flushed");
    if (ftruncate(a->fd, (off_t)a->tail.good_end) != 0)
        return report_errno(a->name, errno);
    return report_note(a->name, "repaired a torn tail: removed %" PRIu64 " bytes %s", torn,
                       a->tail.in_frame ? "of an incomplete frame" : "after the last flush");
}

static outcome pass_damage(appender *a, const transfer *t, uint64_t size)
{
    if (t->in.error != 0 || t->out.error != 0)
        return transfer_report(t, a->name, a->name);
    if (!t->settings->force)
        return report_error(a->name, "%s; unchanged (-f appends a new stream even so)", t->cause);
    a->tail = (tail){.good_end = size};
    return report_warning(a->name, "%s; appending a new stream", t->cause);
}

static outcome prepare(appender *a, transfer *t, uint64_t size)
{
    if (!holds_containers(t, size))
        return transfer_report(t, a->name, a->name);
    a->tail = tail_find(t, &a->coder, size);
    if (a->tail.state == TAIL_DAMAGED)
        return pass_damage(a, t, size);
    a->resumable = a->tail.unfinished || may_continue(t->settings, &a->tail);
    if (a->resumable && !tail_replay(t, &a->coder, &a->tail))
        return transfer_report(t, a->name, a->name);
    return a->tail.state == TAIL_TORN ? cut_torn_tail(a, size) : OUTCOME_OK;
}

outcome append_open(appender *a, const settings *s, const struct stat *input)
{
    *a = (appender){.name = s->output};
    uint64_t size = 0;
    if (open_locked(a, input, &size) != OUTCOME_OK)
        return OUTCOME_ERROR;
    transfer reading = transfer_new(s, source_on_fd(a->fd), DISCARD);
    reading.options = replay_options(s);
    const outcome result = prepare(a, &reading, size);
    transfer_free(&reading);
    if (result == OUTCOME_ERROR) {
        ctxz_end(&a->coder.stream);
        close(a->fd);
    }
    return result;
}

/* An unfinished stream is resumed even with no room, so that it gets its end and its CRC. */
static bool extend_chain(appender *a, transfer *t)
{
    const uint64_t room = room_in_chain(a, t->settings);
    if (!a->tail.unfinished && (room == 0 || !source_fill(&t->in, 1, NO_DEADLINE)))
        return t->in.error == 0;
    const ctxz_status status = ctxz_encode_resume(&a->coder.stream);
    return status == CTXZ_OK ? encode_member(t, &a->coder.stream, room)
                             : transfer_fail_stream(t, &a->coder.stream, status);
}

bool append(appender *a, transfer *t)
{
    t->out.withholds = true;
    const bool extended = extend_chain(a, t);
    ctxz_end(&a->coder.stream);
    if (!extended || !sink_flush(&t->out))
        return false;
    /* Empty input adds nothing, unless the file would be empty too. */
    if (source_fill(&t->in, 1, NO_DEADLINE) || a->tail.good_end == 0)
        return encode_in_members(t, CHAIN_MAX);
    sink_release(&t->out);
    return sink_flush(&t->out) && t->in.error == 0;
}

outcome append_close(appender *a, bool undo)
{
    int error = undo && ftruncate(a->fd, (off_t)a->tail.good_end) != 0 ? errno : 0;
    if (undo && a->created && a->tail.good_end == 0)
        unlink(a->name);
    const int sync_error = sync_and_close(a->fd, true);
    if (error == 0)
        error = sync_error != 0 || !a->created ? sync_error : sync_directory(a->name);
    ctxz_end(&a->coder.stream);
    return error == 0 ? OUTCOME_OK : report_errno(a->name, error);
}
