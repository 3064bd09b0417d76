/*
 * Teaching a model a dictionary.
 *
 * A dictionary is usually sample messages in a row, cut short at one end. Self-delimiting models
 * learn from where messages end, so for them it is split wherever its opening bytes come again.
 */
#include "stream/state.h"

#define OPENING_SIZE 4
#define SAMPLE_MIN 8

/* Where the sample after the one at `start` begins, or `size`. */
static size_t next_sample(const uint8_t *dictionary, size_t size, size_t start)
{
    for (size_t at = start + SAMPLE_MIN; at + OPENING_SIZE <= size; at++)
        if (memcmp(dictionary + at, dictionary, OPENING_SIZE) == 0)
            return at;
    return size;
}

/* How much a byte looks like the end of a message. */
static unsigned finality(uint8_t byte)
{
    return byte == '\n' ? 2 : byte < ' ' || byte == '}' || byte == ']' || byte == '>';
}

/* Where the last sample begins, or 0 if it is rather the dictionary's start that is cut short. */
static size_t last_sample(const uint8_t *dictionary, size_t size)
{
    size_t last = 0;
    for (size_t at = 0; at < size; at = next_sample(dictionary, size, at))
        last = at;
    return last > 0 && finality(dictionary[last - 1]) >= finality(dictionary[size - 1]) ? last : 0;
}

static void learn(stream_state *st, const uint8_t *data, size_t size)
{
    for (size_t at = 0; at < size; at += st->records.segment) {
        st->staged = (uint32_t)min_size(size - at, st->records.segment);
        memcpy(stage_of(st), data + at, st->staged);
        ctxz_block_learn(st, RECORD_STORED);
    }
}

void ctxz_prime(stream_state *st, const uint8_t *dictionary, size_t size)
{
    st->model_ready = false;
    if (size == 0)
        return;

    /* The last sample may be incomplete, so it goes first and the model ends on a whole one. */
    const size_t last = st->model->self_delimiting ? last_sample(dictionary, size) : 0;
    learn(st, dictionary + last, size - last);
    for (size_t at = 0, end; at < last; at = end) {
        end = next_sample(dictionary, size, at);
        learn(st, dictionary + at, end - at);
    }
}
