#include "pump.h"

typedef struct pumping {
    const codec *codec;
    job *job;
    step_function *step;
    void *stream;
    size_t at; /* in the input */
    bool ended;
} pumping;

static _Noreturn void fail(const pumping *p, const char *how)
{
    die("%s %s at byte %zu while %s %s", p->codec->name, how, p->at,
        p->job->direction == ENCODE ? "encoding" : "decoding", p->job->sample->name);
}

/* Feeds the input up to `end`, and takes all the output that `last` brings. */
static void feed(pumping *p, size_t end, action last)
{
    job *j = p->job;
    for (bool done = p->ended; !done;) {
        const size_t in_size = min_size(end - p->at, p->codec->buffer);
        const size_t room = min_size(j->room - j->out.size, p->codec->buffer);
        call c = {.direction = j->direction,
                  .action = p->at + in_size == end && j->direction == ENCODE ? last : RUN,
                  .in = j->in.data + p->at,
                  .out = j->out.data + j->out.size,
                  .in_size = in_size,
                  .room = room};
        const progress result = p->step(p->stream, &c);
        p->at += in_size - c.in_size;
        j->out.size += room - c.room;
        if (result == FAILED)
            fail(p, "failed");
        p->ended = result == ENDED;
        done = result != GOING || (last != FINISH && p->at == end && c.room != 0);
        if (!done && c.in_size == in_size && c.room == room)
            fail(p, "stalled");
    }
}

void pump(const codec *c, job *j, step_function *step, void *stream)
{
    const size_t start = j->pieces_done == 0 ? 0 : j->in_ends[j->pieces_done - 1];
    const bool flushed = j->sample->framing == FLUSHED;
    pumping p = {.codec = c, .job = j, .step = step, .stream = stream, .at = start};
    do {
        feed(&p, j->in_ends[j->pieces_done], flushed ? FLUSH : FINISH);
        j->out_ends[j->pieces_done++] = j->out.size;
    } while (flushed && j->pieces_done < j->sample->count);
    if (flushed)
        feed(&p, j->in.size, FINISH);
}
