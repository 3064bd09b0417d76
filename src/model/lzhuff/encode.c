/*
 * A stream's encoder. It parses a segment without changing the model, and then learns by decoding
 * its own payload, so the two ends cannot drift apart.
 *
 * Its index is a cache, which catches up with the model before each segment. What a search finds
 * depends on the model alone and not on when the index was made: every position is hashed, so an
 * entry too old to be rebuilt can only repeat a newer one. That is why a decoder that is resumed as
 * an encoder writes the same bytes as the first encoder would have.
 */
#include "model/lzhuff/profile.h"
#include "model/noise.h"

/* Noise is probed this often for repeats of earlier data, all of which is hashed. It is a prime, to
 * meet every field of a record. */
#define PROBE_STEP 13

/* Shorter segments say too little for a second parse to pay. */
#define RETRY_SIZE_MIN 256

/* Tables on the stack, for repeats within a segment or a packet. A packet's stack must be small. */
#define SEGMENT_SHORT_BITS 12
#define PACKET_SHORT_BITS 7
#define PACKET_BUCKETS 64

_Static_assert(sizeof(index_head) <= MODEL_ALIGN, "no room");

static void start_index(lzhuff *m, index_head *index)
{
    index->at = index_layout_for(&m->g);
    index->hashed = index->far_hashed = m->position - m->reach;
    memset(part_at(m, index->at.far), 0, index->at.end - index->at.far);
    for (alphabet a = 0; a < ALPHABETS; a++)
        m->changed[a] = (UINT64_C(1) << table_count(m->g.shape, a)) - 1;
    m->has_index = true;
}

static void update_words(lzhuff *m, const index_layout *at)
{
    for (alphabet a = 0; a < ALPHABETS; a++)
        for (; m->changed[a] != 0; m->changed[a] &= m->changed[a] - 1) {
            const unsigned i = trailing_zeros64(m->changed[a]);
            ctxz_lzhuff_words(part_at(m, at->words[a]) + i * words_size(a), table_at(m, a, i), a);
        }
}

/*
 * Hashes the positions before the segment, as far as `ahead` bytes of it allow. Those whose bytes
 * straddle the two pieces are left out, and no match that is found by hashing starts there.
 */
static void update_hashes(lzhuff *m, index_head *index, size_t ahead)
{
    const history h = history_of(m);
    uint8_t *buckets = part_at(m, index->at.buckets);
    uint32_t back = min_u32(h.position - index->hashed, min_u32(h.reach, NEAR_REACH));
    const uint32_t count = index->at.bucket_count;
    const uint32_t unready = ahead < HASHED_SIZE ? HASHED_SIZE - 1 - (uint32_t)ahead : 0;
    for (; back > max_u32(unready, (uint32_t)h.start); back--)
        if (back - h.start >= HASHED_SIZE)
            bucket_enter(buckets, count, load_le32(h.older_end - (back - h.start)),
                         h.position - back);
    for (const uint8_t *segment = h.base + h.start; back > unready; back--)
        bucket_enter(buckets, count, load_le32(segment - back), h.position - back);
    index->hashed = h.position - back;
    if (index->at.far_count == 0)
        return;

    uint32_t *far = (uint32_t *)(void *)part_at(m, index->at.far);
    back = min_u32(h.position - index->far_hashed, h.reach);
    for (; back >= FAR_HASHED_SIZE; back--) {
        const ptrdiff_t at = (ptrdiff_t)h.start - (ptrdiff_t)back;
        if (at >= 0 || at <= -FAR_HASHED_SIZE)
            far[scale_hash(hash_of_eight(history_at(&h, at)), index->at.far_count)] =
                h.position - back;
    }
    index->far_hashed = h.position - back;
}

static index_head *index_of(lzhuff *m)
{
    index_head *index = (index_head *)(void *)part_at(m, m->g.index_at);
    if (!m->has_index)
        start_index(m, index);
    return index;
}

size_t ctxz_lzhuff_encode(void *state, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
    lzhuff *m = state;
    index_head *index = index_of(m);
    const index_layout *at = &index->at;
    memcpy(segment_of(m), in, size);
    memset(segment_of(m) + size, 0, COPY_SLACK);
    update_words(m, at);
    update_hashes(m, index, size);

    uint16_t shorts[1 << SEGMENT_SHORT_BITS];
    parse_job job = {
        .h = history_of(m),
        .shape = m->g.shape,
        .start_row = m->start_row,
        .rows = part_at(m, m->g.rows_at),
        .heads = m->heads,
        .size = (uint32_t)size,
        .is_padded = true,
        .distance = m->now.distance,
        .second_distance = m->now.second_distance,
        .words = {part_at(m, at->words[ALPHABET_MAIN]), part_at(m, at->words[ALPHABET_LENGTH])},
        .words_stride = {words_size(ALPHABET_MAIN), words_size(ALPHABET_LENGTH)},
        .buckets = part_at(m, at->buckets),
        .bucket_count = at->bucket_count,
        .shorts = shorts,
        .short_bits = SEGMENT_SHORT_BITS,
        .far = (const uint32_t *)(void *)part_at(m, at->far),
        .far_count = at->far_count};
    size_t payload = ctxz_lzhuff_parse(&job, out, room);

    /*
     * The parser cannot see that a new distance spoils the contexts of all the literals after it.
     * In a table of numbers that may cost more than the matches save.
     */
    if (size >= RETRY_SIZE_MIN && payload > size - size / 3) {
        job.repeats_only = true;
        if (ctxz_lzhuff_parse(&job, out, 0) < payload)
            payload = ctxz_lzhuff_parse(&job, out, room);
    }
    index->hashed += job.hashed;
    if (payload <= room)
        ctxz_lzhuff_absorb(m, out, payload);
    else
        ctxz_lzhuff_learn(m, in, size);
    return payload;
}

size_t ctxz_lzhuff_parse_packet(const uint8_t *profile, const uint8_t *in, size_t size,
                                uint8_t *out, size_t room, token_listener *listener)
{
    const frozen_head *head = (const frozen_head *)profile;
    const frozen_layout at = frozen_layout_of(head);
    uint8_t buckets[PACKET_BUCKETS * BUCKET_SIZE] = {0};
    uint16_t shorts[1 << PACKET_SHORT_BITS];
    parse_job job = {.h = frozen_history(profile, &at, in),
                     .shape = at.shape,
                     .start_row = FROZEN_START_ROW,
                     .rows = profile + at.rows,
                     .size = (uint32_t)size,
                     .distance = load_le16(head->distance),
                     .second_distance = load_le16(head->second_distance),
                     .words_stride = {MAIN_TABLE_SIZE, LENGTH_TABLE_SIZE},
                     .listener = listener,
                     .buckets = buckets,
                     .bucket_count = PACKET_BUCKETS,
                     .shorts = shorts,
                     .short_bits = PACKET_SHORT_BITS,
                     .text_buckets = profile + at.buckets,
                     .text_bucket_count = at.bucket_count};
    for (alphabet a = 0; a < ALPHABETS; a++)
        job.words[a] = profile + at.tables[a] + entries_size(a);
    return ctxz_lzhuff_parse(&job, out, room);
}

size_t ctxz_lzhuff_encode_packet(const uint8_t *profile, const uint8_t *in, size_t size,
                                 uint8_t *out, size_t room)
{
    return ctxz_lzhuff_parse_packet(profile, in, size, out, room, NULL);
}

/* Whether the four bytes at `in` lie `back` before the segment. */
static bool repeats(const history *h, const uint8_t *in, uint32_t back)
{
    const ptrdiff_t at = (ptrdiff_t)h->start - (ptrdiff_t)back;
    return back >= 4 && back <= h->reach && (at >= 0 || at <= -4) &&
           load_le32(history_at(h, at)) == load_le32(in);
}

bool ctxz_lzhuff_is_noise(const void *state, const uint8_t *in, size_t size)
{
    if (!ctxz_noise_is_flat(in, size))
        return false;
    lzhuff *m = (lzhuff *)state; /* only the index changes */
    index_head *index = index_of(m);
    update_hashes(m, index, 0);
    const history h = history_of(m);
    const uint32_t *far = (const uint32_t *)(void *)part_at(m, index->at.far);
    for (size_t i = 0; i + 8 <= size; i += PROBE_STEP) {
        const size_t slot = scale_hash(hash_of_four(load_le32(in + i)), index->at.bucket_count);
        const uint8_t *bucket = part_at(m, index->at.buckets) + BUCKET_SIZE * slot;
        for (size_t j = 0; j < BUCKET_SIZE; j += 2)
            if (repeats(&h, in + i, row_back(h.position, load_le16(bucket + j))))
                return false;
        if (index->at.far_count != 0 &&
            repeats(&h, in + i,
                    h.position - far[scale_hash(hash_of_eight(in + i), index->at.far_count)]))
            return false;
    }
    return true;
}
