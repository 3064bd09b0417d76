/*
 * lzhuff as a model of streams; format.h describes the method.
 *
 * Tokens are decoded into the window as far as the input goes, whatever room the caller has, and
 * then copied out. So the loop never looks at the output, and copies always have slack.
 */
#include "model/budget.h"
#include "model/lzhuff/decode.h"
#include "model/lzhuff/profile.h"

enum {
    KEY_MEM
};

/* Goes on from bit `bit` of `in`, and returns the bit at which it stopped. */
CTXZ_INLINE size_t run(lzhuff *m, const uint8_t *in, size_t size, size_t bit)
{
    uint8_t spare[8];
    const decoding d = {.in_end = input_end(in, size, spare),
                        .bits_left = (ptrdiff_t)(8 * size - bit),
                        .h = history_of(m),
                        .shape = m->g.shape,
                        .start_row = m->start_row,
                        .rows = part_at(m, m->g.rows_at),
                        .tables = {part_at(m, MAIN_TABLES_AT), table_at(m, ALPHABET_LENGTH, 0)},
                        .segment = segment_of(m),
                        .room = m->g.segment};
    bit = 8 * size - (size_t)decode_tokens(&d, &m->now, m, true);
    m->unswept += (uint32_t)(bit / 8);
    return bit;
}

static decode_result decode(void *state, decode_io *io)
{
    lzhuff *m = state;
    if (m->now.step <= STEP_LENGTH && io->in_size > 0) {
        const size_t bit = run(m, io->in, io->in_size, io->cursor.bit);
        io_consume(io, bit / 8);
        io->cursor.bit = (uint32_t)(bit % 8);
    }

    const size_t delivered = m->g.segment - io->cursor.left, waiting = m->now.made - delivered;
    const size_t count = min_size(waiting, io->out_size);
    memcpy(io->out, segment_of(m) + delivered, count);
    io_deliver(io, io->out + count);
    if (count < waiting)
        return DECODE_NEED_OUTPUT;

    if (likely(m->now.step == STEP_ENDED)) {
        ctxz_lzhuff_end_segment(m);
        io->cursor.left = 0;
        return DECODE_DONE;
    }
    if (m->now.step <= STEP_LENGTH)
        return DECODE_NEED_INPUT;
    return io_corrupt(io, m->now.step == STEP_BAD_DISTANCE ? "a match starts before the window"
                          : m->now.step == STEP_TOO_LONG
                              ? "a segment is longer than the header allows"
                              : "a segment holds bits that are no code word");
}

void ctxz_lzhuff_absorb(lzhuff *m, const uint8_t *payload, size_t size)
{
    uint8_t nowhere[1];
    decode_io io = {.in = payload, .in_size = size, .out = nowhere, .cursor.left = m->g.segment};
    (void)decode(m, &io);
    ctxz_lzhuff_end_segment(m);
}

/* The buffer holds two segments, and so does the stream. */
static const char *check(const model_config *config)
{
    return config->segment <= config->value[KEY_MEM] / 32 ? NULL
                                                          : "segment must be 256 to a 32nd of mem";
}

/* Codes and rows learn only between segments, so longer ones would lose. */
static uint32_t default_segment(const model_config *config)
{
    return min_u32(budget_segment(config->value[KEY_MEM]), 4 * KIB);
}

static size_t decoder_size(const model_config *config)
{
    return ctxz_lzhuff_geometry(config->value[KEY_MEM], config->segment).index_at;
}

static size_t state_size(const model_config *config)
{
    const geometry g = ctxz_lzhuff_geometry(config->value[KEY_MEM], config->segment);
    return index_layout_for(&g).end;
}

static const ctxz_key_info keys[] = {
    {"mem", "all that one stream allocates", FIRST_TIER_MEM, BUDGET_MAX, BUDGET_DEFAULT, NULL,
     true},
};

/* clang-format off */
#define SHARED_MEMBERS                  \
    .self_delimiting = true,            \
    .check = check,                     \
    .default_segment = default_segment, \
    .state_size = state_size,           \
    .init = ctxz_lzhuff_init,           \
    .encode = ctxz_lzhuff_encode,       \
    .decode = decode,                   \
    .is_noise = ctxz_lzhuff_is_noise,   \
    .skim = ctxz_lzhuff_skim,           \
    .learn = ctxz_lzhuff_learn,         \
    .decoder_size = decoder_size
/* clang-format on */

const model ctxz_model_lzhuff = {
    .info = {"lzhuff", "LZ77 with Huffman codes chosen by context; auto's favor=decode", keys,
             CTXZ_COUNT(keys)},
    .id = 19,
    SHARED_MEMBERS,
};

/* A header that names a profile has model 18, whose revision tells the kinds apart. */
const model ctxz_model_lzhuff_profile = {
    .info = {"profile", "lzhuff that starts from a trained profile", keys, CTXZ_COUNT(keys)},
    .id = 18,
    .revision = 1,
    .attach = ctxz_lzhuff_attach,
    SHARED_MEMBERS,
};
