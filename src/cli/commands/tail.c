/*
 * Nothing points back to the last chain's start, so it is found by searching backward for a header
 * and decoding from there. But compressed files that were compressed again are stored as they are,
 * so a header may be mere data, and repairing from there would destroy good bytes. The verdict from
 * a start is therefore proven only at offset 0, or once whole members have spanned more than a
 * segment. Until then earlier starts are tried, within a budget.
 */
#include "tail.h"

#include "../support/sniff.h"
#include "member.h"

#include <inttypes.h>

#define PROOF_SPAN (64 * KIB)      /* a default segment is less, so no stored one holds this much */
#define SEARCH_SPAN (64 * MIB)     /* more than two default frames */
#define REPLAY_MAX (3 * CHAIN_MAX) /* data that a search with a fallback decodes from one start */
#define START_COST (64 * KIB)      /* starting a model, in bytes that take as long to decode */
#define BLOCK (64 * KIB)

typedef struct search {
    transfer *t;
    coder *c;
    uint64_t size;
    uint64_t zeros_start; /* of the zeros that end the file, or its size */
    bool looks_finished;
    uint64_t spent; /* data decoded */
} search;

typedef struct verdict {
    tail tail;
    uint64_t from;
    bool proven;
} verdict;

/* The `size` bytes before `end`, or NULL. */
static const uint8_t *read_before(source *in, uint64_t end, size_t size)
{
    source_move(in, end - size, end);
    return source_fill(in, size, NO_DEADLINE) ? source_data(in) : NULL;
}

static uint64_t find_zero_fill(source *in, uint64_t size)
{
    uint64_t start = size;
    for (size_t left = 0; left == 0 && start > 0;) {
        left = (size_t)least(start, BLOCK);
        const uint8_t *bytes = read_before(in, start, left);
        if (bytes == NULL)
            return size;
        for (; left > 0 && bytes[left - 1] == 0; left--)
            start--;
    }
    return size - start >= ZERO_FILL_MIN ? start : size;
}

static bool ends_with_trailer(source *in, uint64_t size)
{
    const uint8_t *ending = size >= ENDING_SIZE ? read_before(in, size, ENDING_SIZE) : NULL;
    if (ending == NULL || !resembles_ending(ending, 0))
        return false;
    /* A trailer that lacks its last bytes shows a length at least 256 times too great. */
    return has_end_mark(ending) || ending_length(ending) / 128 < size;
}

/* The last offset below `before`, and not below `floor`, where a chain or frame may start. */
static bool find_start(search *s, uint64_t before, uint64_t floor, uint64_t *start)
{
    source *in = &s->t->in;
    for (uint64_t end = before; end > floor && in->error == 0;) {
        const uint64_t begin = end - least(end - floor, BLOCK);
        bool found = begin == 0; /* even if its header is bad */
        ctxz_header header;
        *start = 0;
        source_move(in, begin, s->size);
        for (; find_container(in, &header, end, NO_DEADLINE); source_consume(in, 1))
            if (!header.is_continuation) {
                *start = in->total;
                found = true;
            }
        if (found)
            return true;
        end = begin;
    }
    return false;
}

/* A trailer that agrees with the frame's header shows that it is all there. */
static bool skip_frame(transfer *t, const ctxz_header *header)
{
    source *in = &t->in;
    if (header->frame_size <= ENDING_SIZE || !source_skip(in, header->frame_size - ENDING_SIZE) ||
        !source_fill(in, ENDING_SIZE, NO_DEADLINE) ||
        ending_length(source_data(in)) != header->data_size)
        return transfer_fail(t, "corrupt data: a frame's trailer is not where its header says");
    source_consume(in, ENDING_SIZE);
    return true;
}

/* Only an empty frame is decoded, since any zeros would pass for its trailer. */
static tail_state pass_frame(search *s, const ctxz_header *header, tail *found)
{
    transfer *t = s->t;
    found->in_frame = header->frame_size > t->in.end - t->in.total;
    if (found->in_frame)
        return TAIL_TORN;
    const bool whole = header->data_size > 0 ? skip_frame(t, header)
                                             : member_read(t, s->c, header).end == MEMBER_FINISHED;
    if (!whole)
        return TAIL_DAMAGED;
    *found = (tail){.good_end = t->in.total};
    return TAIL_WHOLE;
}

static tail_state pass_member(search *s, const ctxz_header *header, tail *found)
{
    transfer *t = s->t;
    const member m = member_read(t, s->c, header);
    s->spent += m.size + (header->is_continuation ? 0 : START_COST);
    if (m.end == MEMBER_REFUSED && t->out.total == t->out_limit)
        return TAIL_UNREAD;
    if (m.end > MEMBER_CUT || (m.end == MEMBER_CUT && source_size(&t->in) > 0))
        return TAIL_DAMAGED;
    if (!header->is_continuation)
        *found = (tail){.chain_start = m.start};
    found->has_chain = true;
    found->unfinished = m.end != MEMBER_FINISHED;
    found->good_end = found->unfinished ? m.last_flush : t->in.total;
    found->chain_size += found->unfinished ? m.flushed_size : m.size;
    found->replayed = m.end != MEMBER_CUT;
    return m.end == MEMBER_CUT ? TAIL_TORN : TAIL_WHOLE;
}

/* TAIL_WHOLE means that nothing is amiss so far. */
static tail_state pass_next(search *s, tail *found)
{
    transfer *t = s->t;
    ctxz_header header;
    const ctxz_status status = peek_header(&t->in, &header, NO_DEADLINE);
    const bool is_container = find_magic(source_data(&t->in), source_size(&t->in)) == 0;
    if (is_container && status == CTXZ_TRUNCATED_ERROR)
        return TAIL_TORN;
    if (is_container && status == CTXZ_OK)
        return is_frame(&header) ? pass_frame(s, &header, found) : pass_member(s, &header, found);
    if (is_container && status == CTXZ_FORMAT_ERROR &&
        has_magic(source_data(&t->in), source_size(&t->in)))
        transfer_fail(t, "the stream at byte %" PRIu64 " is corrupt or too new", t->in.total);
    else
        transfer_fail(t, "no valid container begins at byte %" PRIu64, t->in.total);
    return TAIL_DAMAGED;
}

static verdict replay(search *s, uint64_t from, uint64_t to, uint64_t limit)
{
    transfer *t = s->t;
    verdict v = {.tail = {.good_end = from}, .from = from, .proven = from == 0};
    source_move(&t->in, from, to);
    t->cause[0] = '\0';
    t->out_limit = t->out.total + least(limit, UINT64_MAX - t->out.total);
    s->c->finished = false;

    tail_state state = TAIL_WHOLE;
    while (state == TAIL_WHOLE) {
        v.proven = v.proven || (!v.tail.unfinished && t->in.total - from >= PROOF_SPAN);
        if (source_skip_zeros(&t->in) > 0 && !v.tail.unfinished)
            v.tail = (tail){.good_end = t->in.total};
        if (source_size(&t->in) == 0)
            break;
        state = pass_next(s, &v.tail);
    }
    const bool torn = v.tail.unfinished || v.tail.good_end < s->size;
    v.tail.state = state == TAIL_WHOLE && torn ? TAIL_TORN : state;
    return v;
}

/* A sound file is not searched further back through so long a member, for so slight a doubt. */
static bool follows_long_member(search *s, uint64_t from)
{
    const uint8_t *ending = from >= ENDING_SIZE ? read_before(&s->t->in, from, ENDING_SIZE) : NULL;
    return ending != NULL && resembles_ending(ending, 0) && ending_length(ending) >= CHAIN_MAX / 2;
}

static verdict judge_from(search *s, uint64_t from, uint64_t limit)
{
    verdict v = replay(s, from, s->size, limit);
    /* A crash can leave zeros in place of the last writes, and those decode to nonsense. */
    const bool derailed =
        v.tail.state == TAIL_DAMAGED || (v.tail.state == TAIL_TORN && !v.tail.replayed);
    if (derailed && from < s->zeros_start && s->zeros_start < s->size)
        v = replay(s, from, s->zeros_start, limit);
    v.tail.ends_in_zeros = v.tail.unfinished && v.tail.good_end > s->zeros_start;
    /* Part of a frame that is stored in a sound file looks like a torn one. */
    if (v.tail.in_frame && s->looks_finished && !v.proven)
        v.tail.state = TAIL_DAMAGED;
    v.proven = v.proven || (v.tail.state == TAIL_WHOLE && follows_long_member(s, from));
    return v;
}

/* Weighs a verdict against the best from a later start, and returns whether that settles it. */
static bool weigh(search *s, verdict *best, const verdict *v)
{
    const tail_state state = v->tail.state;
    const bool cuts_off_best = best->tail.state <= TAIL_TORN && v->tail.good_end <= best->from;
    const bool spans_best = cuts_off_best && v->tail.in_frame && v->tail.good_end < best->from;
    best->tail.replayed = false;
    if (state == TAIL_UNREAD || (best->tail.state == TAIL_WHOLE && v->tail.good_end < s->size))
        return true;
    if (state == TAIL_DAMAGED) {
        /* Damage before the last chain is no obstacle. */
        if (v->proven && !cuts_off_best)
            *best = *v;
        return v->proven;
    }
    *best = *v;
    if (spans_best) {
        transfer_fail(s->t, "the frame at byte %" PRIu64 " is truncated, and a stream follows it",
                      v->tail.good_end);
        best->tail.state = TAIL_DAMAGED;
        return true;
    }
    return v->proven;
}

tail tail_find(transfer *t, coder *c, uint64_t size)
{
    search s = {.t = t, .c = c, .size = size, .zeros_start = find_zero_fill(&t->in, size)};
    s.looks_finished = ends_with_trailer(&t->in, size);
    verdict best = {.tail = {.state = size > 0 ? TAIL_UNREAD : TAIL_WHOLE, .good_end = size}};
    unsigned agreeing = 0; /* verdicts in a row that found no damage */

    for (uint64_t before = size, from; before > 0; before = from) {
        /* With nothing to fall back on, a torn stream must be read whatever its length. */
        const bool bounded = agreeing > 0 || s.looks_finished;
        if ((agreeing > 1 && s.spent >= CHAIN_MAX) || (bounded && s.spent >= 2 * REPLAY_MAX))
            break;
        /* Going twice as far back each time keeps a file of tiny members from taking long. */
        if (agreeing > 0)
            before -= least(before - 1, size - before);
        if (!find_start(&s, before, bounded ? size - least(size, SEARCH_SPAN) : 0, &from))
            break;
        const verdict v = judge_from(&s, from, bounded ? REPLAY_MAX : UINT64_MAX);
        if (weigh(&s, &best, &v))
            return t->in.error == 0 ? best.tail : (tail){.state = TAIL_DAMAGED};
        agreeing = v.tail.state == TAIL_DAMAGED ? 0 : agreeing + 1;
    }
    if (t->in.error != 0)
        return (tail){.state = TAIL_DAMAGED};
    return agreeing > 0 || size == 0 ? best.tail : (tail){.state = TAIL_UNREAD, .good_end = size};
}

bool tail_replay(transfer *t, coder *c, const tail *found)
{
    if (found->replayed)
        return true;
    search s = {.t = t, .c = c, .size = found->good_end};
    const tail again = replay(&s, found->chain_start, found->good_end, UINT64_MAX).tail;
    return (again.replayed && again.good_end == found->good_end) ||
           (t->in.error == 0 && transfer_fail(t, "changed while it was read"));
}
