/*
 * --recover on a file of containers, continuations, frames and unfinished streams, which is then
 * damaged. What it writes as checked must be whole members in their order, with every member that
 * the damage spared, and it must not pass over a loss in silence.
 */
#include "command.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MEMBERS_MAX 8
#define EDITS_MAX 3
#define MAGIC_SIZE 4

enum {
    CONTAINER,
    CONTINUATION,
    FRAME,
    UNFINISHED,
    MEMBER_KINDS
};

typedef struct member {
    uint32_t kind;
    size_t start, end; /* in the file */
    bytes data;
    bool damaged;
    bool swallowed; /* a stream that was torn in a stored segment took its header for data */
} member;

typedef struct archive {
    bytes script;
    bytes file, data;
    member members[MEMBERS_MAX];
    size_t count;
    ctxz_stream decoder; /* at the end of the last member */
    bool deceptive;      /* data that is stored may look like a member, or like the end of one */
    bool edited, cut;
    bool erased; /* whole members may be gone, which leaves a valid file */
} archive;

static bytes encode_member(archive *a, const member *m)
{
    const ctxz_options options = spec_options("%s", draw_spec(&a->script));
    if (m->kind == FRAME)
        return encode_frame(&options, m->data);
    ctxz_stream encoder;
    if (m->kind == CONTINUATION)
        require(ctxz_copy(&encoder, &a->decoder) == CTXZ_OK &&
                    ctxz_encode_resume(&encoder) == CTXZ_OK,
                "not resumed");
    else
        encoder = new_encoder(&options);
    bytes packed = {0};
    pacing pace = {.flush_every = 16 + m->data.size / 64 + draw_scaled(&a->script, 16)};
    encode_more(&encoder, m->data, &pace, &packed);
    if (m->kind == UNFINISHED)
        feed(&encoder, NO_BYTES, CTXZ_FLUSH, CTXZ_OK, &packed);
    else
        feed(&encoder, NO_BYTES, FINISH, CTXZ_STREAM_END, &packed);
    ctxz_end(&encoder);
    return packed;
}

static void add_member(archive *a)
{
    member *m = &a->members[a->count];
    const bool may_continue = a->count > 0 && m[-1].kind <= CONTINUATION;
    m->kind = draw_below(&a->script, MEMBER_KINDS);
    m->data = draw_content(&a->script, a->file, &a->deceptive);
    if ((m->kind == CONTINUATION && !may_continue) || (m->kind == UNFINISHED && m->data.size == 0))
        m->kind = CONTAINER;

    bytes packed = encode_member(a, m), decoded = {0};
    require((m->kind == CONTINUATION ? ctxz_decode_next : ctxz_reset)(&a->decoder) == CTXZ_OK, "%s",
            a->decoder.msg);
    if (m->kind <= CONTINUATION)
        feed(&a->decoder, packed, FINISH, CTXZ_STREAM_END, &decoded);
    m->start = a->file.size;
    bytes_append(&a->file, packed.data, packed.size);
    m->end = a->file.size;
    bytes_append(&a->data, m->data.data, m->data.size);
    a->count++;
    bytes_free(&packed);
    bytes_free(&decoded);
}

/* Replaces `size` bytes at `at`. A continuation is lost with anything before it in its chain. */
static void splice(archive *a, size_t at, size_t size, bytes replacement)
{
    bytes file = bytes_copy(a->file.data, at);
    const bytes rest = bytes_from(a->file, at + size);
    bytes_append(&file, replacement.data, replacement.size);
    bytes_append(&file, rest.data, rest.size);
    bytes_free(&a->file);
    a->file = file;
    for (size_t i = 0; i < a->count; i++) {
        member *m = &a->members[i];
        m->damaged |= at < m->end && at + size > m->start;
        m->damaged |= m->kind == CONTINUATION && (m[-1].damaged || at == m->start);
        if (m->start >= at + size)
            m->start = m->start - size + replacement.size;
        if (m->end > at)
            m->end = m->end > at + size ? m->end - size + replacement.size : at;
    }
}

/* Near either end of a member, where its header and its trailer are, or anywhere in it. */
static size_t draw_place(archive *a)
{
    const member *m = &a->members[draw_below(&a->script, (uint32_t)a->count)];
    const size_t distance = draw_scaled(&a->script, data_bits());
    const size_t at = draw_below(&a->script, 2) ? m->start + distance : m->end - distance;
    return at % (a->file.size + 1);
}

static void damage(archive *a)
{
    enum {
        FLIP,
        OVERWRITE,
        INSERT,
        ZERO,
        REMOVE,
        CUT,
        EDIT_KINDS
    };
    const uint32_t kind = draw_below(&a->script, EDIT_KINDS);
    const size_t at = draw_place(a), left = a->file.size - at;
    const size_t wanted = kind == FLIP ? 1 : 1 + draw_scaled(&a->script, 12);
    size_t size = kind == CUT || wanted > left ? left : wanted;
    bytes replacement = {0};
    if (kind == FLIP && size > 0) {
        replacement = bytes_copy(a->file.data + at, 1);
        replacement.data[0] ^= (uint8_t)(1U << draw_below(&a->script, 8));
    } else if (kind == OVERWRITE || kind == INSERT) {
        const bytes given = draw_bytes(&a->script, kind == INSERT ? wanted : size);
        replacement = bytes_copy(given.data, given.size);
        size = kind == INSERT ? 0 : given.size;
    } else if (kind == ZERO) {
        while (replacement.size < size)
            bytes_append(&replacement, "", 1);
    }
    splice(a, at, size, replacement);
    *(kind == CUT ? &a->cut : &a->edited) = true;
    a->erased |= kind != FLIP && kind != INSERT;
    bytes_free(&replacement);
}

/* The output without the parts that the messages call unchecked. */
static bytes checked_part(bytes output)
{
    static const char before[] = ": bytes ", between[] = " to ",
                      after[] = " of the output are unchecked";
    bytes checked = {0};
    size_t from = 0;
    for (char *text = strstr(command_messages(), before); text; text = strstr(text, before)) {
        const size_t first = strtoul(text + strlen(before), &text, 10);
        const size_t last = strtoul(text + strlen(between), &text, 10);
        if (strncmp(text, after, strlen(after)) != 0)
            continue;
        require(from <= first && first <= last && last < output.size, "%s", command_messages());
        bytes_append(&checked, output.data + from, first - from);
        from = last + 1;
    }
    const bytes rest = bytes_from(output, from);
    bytes_append(&checked, rest.data, rest.size);
    return checked;
}

/* Whether `checked` is the data of some of the members, with or without all the sound ones. */
static bool is_some_members(const archive *a, bytes checked, bool with_all_sound)
{
    for (uint32_t chosen = 0; chosen < 1U << a->count; chosen++) {
        bytes rest = checked;
        bool fits = true;
        for (size_t i = 0; fits && i < a->count; i++) {
            const member *m = &a->members[i];
            if ((chosen >> i & 1) == 0)
                fits = !with_all_sound || m->damaged || m->swallowed || m->kind == UNFINISHED;
            else if ((fits = bytes_start_with(rest, m->data)))
                rest = bytes_from(rest, m->data.size);
        }
        if (fits && rest.size == 0)
            return true;
    }
    return false;
}

static bool contains(bytes whole, bytes part)
{
    for (size_t at = 0; at < whole.size; at++)
        if (whole.data[at] == part.data[0] && bytes_start_with(bytes_from(whole, at), part))
            return true;
    return false;
}

/* Notes the damage that cannot be told from the data of a stream that has no end. */
static void note_ambiguities(archive *a, bytes output)
{
    for (size_t i = 0; i < a->count; i++) {
        member *m = &a->members[i];
        if (i > 0 && m[-1].kind == UNFINISHED && a->file.size - m->start < MAGIC_SIZE)
            a->edited |= a->file.size > m->start;
        m->swallowed =
            !m->damaged && (contains(output, bytes_slice(a->file, m->start, MAGIC_SIZE)) ||
                            (m->kind == CONTINUATION && m[-1].swallowed));
    }
}

static void check_recovery(const archive *a, int status, bytes output)
{
    const char *said = command_messages();
    const bool whole = bytes_equal(output, a->data);
    require(whole || status != STATUS_OK || a->erased, "a loss went unreported");
    require(status == STATUS_OK || said[0] != '\0', "a failure gave no cause");
    bool finished = true;
    for (size_t i = 0; i < a->count; i++)
        finished = finished && a->members[i].kind != UNFINISHED;
    if (!a->edited && !a->cut && (finished || !a->deceptive))
        require(whole && status == (finished ? STATUS_OK : STATUS_WARNING), "a sound file: %s",
                said);
    if (a->deceptive)
        return;

    bytes checked = checked_part(output);
    require(a->edited || bytes_start_with(a->data, output), "a cut file gave false data: %s", said);
    require(is_some_members(a, checked, false), "false data passed for checked: %s", said);
    require(is_some_members(a, checked, true), "a sound member is lost: %s", said);
    bytes_free(&checked);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const ctxz_options limits = spec_options("max-mem=128M");
    archive a = {.script = {.data = (uint8_t *)data, .size = size},
                 .decoder = new_decoder(&limits)};
    for (uint32_t members = 1 + draw_below(&a.script, MEMBERS_MAX); members > 0; members--)
        add_member(&a);
    for (uint32_t edits = draw_below(&a.script, EDITS_MAX + 1); edits > 0; edits--)
        damage(&a);

    bytes recovered = {0}, decoded = {0};
    const int status = run_command("--recover", a.file, &recovered);
    note_ambiguities(&a, recovered);
    check_recovery(&a, status, recovered);
    /* -d also takes a raw stream, which is no header to --recover. */
    const bool may_be_raw = strstr(command_messages(), "no valid header") != NULL;
    if (run_command("-d", a.file, &decoded) == STATUS_OK && !may_be_raw)
        require(bytes_equal(decoded, recovered), "-d accepts more than --recover writes");

    ctxz_end(&a.decoder);
    for (size_t i = 0; i < a.count; i++)
        bytes_free(&a.members[i].data);
    bytes *const owned[] = {&a.file, &a.data, &recovered, &decoded};
    for (size_t i = 0; i < COUNT(owned); i++)
        bytes_free(owned[i]);
    return 0;
}
