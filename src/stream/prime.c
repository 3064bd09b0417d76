/*
 * Teaching a model a dictionary.
 *
 * A dictionary is usually sample messages in a row, cut short at one end. Self-delimiting models
 * learn from where messages end, so for them it is split: wherever its opening bytes come again
 * or, in text where those do not start messages, into lines.
 */
#include "stream/state.h"

#define OPENING_SIZE 4
#define SAMPLE_MIN 8
#define LINES_PER_SAMPLE_MAX 32

typedef struct splitter {
    const uint8_t *dictionary;
    size_t size;
    bool by_lines;
    size_t count, last; /* of the samples, and where the last begins */
} splitter;

/* Where the sample after the one at `start` begins, or the dictionary's size. */
static size_t next_sample(const splitter *s, size_t start)
{
    for (size_t at = start + SAMPLE_MIN; at + OPENING_SIZE <= s->size; at++)
        if (s->by_lines ? s->dictionary[at - 1] == '\n'
                        : memcmp(s->dictionary + at, s->dictionary, OPENING_SIZE) == 0)
            return at;
    return s->size;
}

static splitter split(const uint8_t *dictionary, size_t size, bool by_lines)
{
    splitter s = {dictionary, size, by_lines, 0, 0};
    for (size_t at = 0; at < size; at = next_sample(&s, at)) {
        s.count++;
        s.last = at;
    }
    return s;
}

/* How much a byte looks like the end of a message. */
static unsigned finality(uint8_t byte)
{
    return byte == '\n' ? 2 : byte < ' ' || byte == '}' || byte == ']' || byte == '>';
}

/* 0 for binary data, where a line feed is just another control code. */
static size_t count_lines(const uint8_t *data, size_t size)
{
    size_t lines = 0, controls = 0;
    for (size_t i = 0; i < size; i++) {
        lines += data[i] == '\n';
        controls += data[i] < ' ' && data[i] != '\n' && data[i] != '\r' && data[i] != '\t';
    }
    return controls < lines ? lines : 0;
}

/* With no split, `last` is 0. */
static splitter choose_split(const uint8_t *dictionary, size_t size)
{
    splitter s = split(dictionary, size, false);
    const unsigned closing = s.last > 0 ? finality(dictionary[s.last - 1]) : 0;
    const bool start_is_cut = closing < finality(dictionary[size - 1]);
    const size_t lines = count_lines(dictionary, size);
    if (lines > 0 && (closing == 0 || start_is_cut || lines / LINES_PER_SAMPLE_MAX >= s.count))
        return split(dictionary, size, true);
    s.last = start_is_cut ? 0 : s.last;
    return s;
}

static void learn(stream_state *st, const uint8_t *data, size_t size)
{
    const record_kind kind = st->model->learn != NULL ? RECORD_SKIMMED : RECORD_STORED;
    for (size_t at = 0; at < size; at += st->records.segment)
        ctxz_block_learn(st, kind, data + at, min_size(size - at, st->records.segment));
}

void ctxz_prime(stream_state *st, const uint8_t *dictionary, size_t size)
{
    st->model_ready = false;
    if (size == 0)
        return;

    /* The last sample may be incomplete, so it goes first and the model ends on a whole one. */
    const bool learns_ends = st->model->self_delimiting && st->model->learn == NULL;
    const splitter s = learns_ends ? choose_split(dictionary, size) : (splitter){0};
    learn(st, dictionary + s.last, size - s.last);
    for (size_t at = 0, end; at < s.last; at = end) {
        end = next_sample(&s, at);
        learn(st, dictionary + at, end - at);
    }
}
