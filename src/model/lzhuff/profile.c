/* Checking a profile, decoding packets with it, and starting a stream from it. */
#include "model/lzhuff/profile.h"

#include "model/lzhuff/decode.h"

uint64_t ctxz_lzhuff_profile_size(const uint8_t *profile, size_t size)
{
    const frozen_head *head = (const frozen_head *)profile;
    return size >= sizeof *head && head->tier < TIERS ? frozen_layout_of(head).size : 0;
}

uint32_t ctxz_lzhuff_profile_mem(const uint8_t *profile)
{
    return FIRST_TIER_MEM << ((const frozen_head *)profile)->tier;
}

/* The entries are a prefix code that has an escape, and the words are that code's. */
static bool table_is_sound(const uint8_t *table, alphabet a, bool is_start)
{
    const unsigned bits = alphabet_bits(a), escape = alphabet_escape(a);
    const size_t size = (size_t)1 << bits;
    bool has_escape = false;
    for (size_t i = 0, run; i < size; i += run) {
        const unsigned entry = load_le16(table + 2 * i), symbol = entry >> ENTRY_SHIFT;
        const unsigned length = (entry & ((1U << ENTRY_SHIFT) - 1)) - symbol_extra(a, symbol);
        if (symbol == SYMBOL_INVALID
                ? length != bits
                : symbol > escape || length > bits || (length == 0 && symbol != escape) ||
                      (is_start && i < size / 16))
            return false;
        has_escape |= symbol == escape;
        run = size >> length;
        if (i % run != 0 || memcmp(table + 2 * i, table + 2 * i + 2, 2 * run - 2) != 0)
            return false;
    }
    uint8_t words[2 * MAIN_SYMBOLS];
    ctxz_lzhuff_words(words, table, a);
    return has_escape && memcmp(words, table + entries_size(a), words_size(a)) == 0;
}

/* Rows and buckets may hold anything, since every distance is checked where it is used. */
bool ctxz_lzhuff_profile_is_sound(const uint8_t *profile)
{
    const frozen_head *head = (const frozen_head *)profile;
    const frozen_layout at = frozen_layout_of(head);
    bool sound = at.bucket_count > 0 && load_le16(head->distance) - 1U < at.text_size &&
                 load_le16(head->second_distance) - 1U < at.text_size;
    for (alphabet a = 0; a < ALPHABETS; a++)
        for (unsigned i = 0; sound && i < table_count(at.shape, a); i++)
            sound = table_is_sound(profile + at.tables[a] + i * table_size(a), a,
                                   a == ALPHABET_MAIN && i == MAIN_START);
    return sound;
}

static ctxz_status decode_packet(const uint8_t *profile, const uint8_t *in, size_t size,
                                 uint8_t *out, size_t *out_size)
{
    const frozen_head *head = (const frozen_head *)profile;
    const frozen_layout at = frozen_layout_of(head);
    uint8_t spare[8];
    const decoding d = {
        .in_end = input_end(in, size, spare),
        .bits_left = (ptrdiff_t)(8 * size),
        .h = frozen_history(profile, &at, out),
        .shape = at.shape,
        .start_row = FROZEN_START_ROW,
        .rows = profile + at.rows,
        .tables = {profile + at.tables[ALPHABET_MAIN], profile + at.tables[ALPHABET_LENGTH]},
        .segment = out,
        .room = min_size(*out_size, CTXZ_PACKET_MAX)};
    progress now = {.distance = load_le16(head->distance),
                    .second_distance = load_le16(head->second_distance),
                    .table = MAIN_START * MAIN_TABLE_SIZE};
    const ptrdiff_t left = decode_tokens(&d, &now, NULL, false);
    if (now.step == STEP_TOO_LONG && d.room < CTXZ_PACKET_MAX)
        return CTXZ_BUF_ERROR;
    *out_size = now.made;
    return now.step == STEP_ENDED && left == 0 ? CTXZ_OK : CTXZ_DATA_ERROR;
}

const packet_coder ctxz_lzhuff_packet_coder = {ctxz_lzhuff_encode_packet, decode_packet};

/* A stream's table takes the profile's table for the same context, and counts that would give it.
 */
static void adopt_table(lzhuff *m, alphabet a, unsigned index, const uint8_t *from)
{
    uint8_t *table = table_at(m, a, index);
    uint16_t *counts = counts_of(table, a);
    memcpy(table, from, entries_size(a));
    for (size_t symbol = 0; symbol < alphabet_escape(a); symbol++) {
        const unsigned length = load_le16(from + entries_size(a) + 2 * symbol) & 15;
        counts[symbol] = (uint16_t)(length != 0 ? 1U << (alphabet_bits(a) - length) : 0);
    }
    m->due[a][index] = (uint16_t)(2U << alphabet_bits(a));
}

void ctxz_lzhuff_attach(void *state, const uint8_t *profile)
{
    lzhuff *m = state;
    const frozen_head *head = (const frozen_head *)profile;
    const frozen_layout at = frozen_layout_of(head);
    for (alphabet a = 0; a < ALPHABETS; a++) {
        /* The tables before `fixed` have no context, and the number of the rest is a power of two.
         */
        const unsigned fixed = a == ALPHABET_MAIN ? MAIN_BY_CLASS : LENGTH_AFTER_REPEAT;
        for (unsigned i = 0; i < table_count(m->g.shape, a); i++) {
            const unsigned same =
                i < fixed ? i : fixed + (i - fixed) % (table_count(at.shape, a) - fixed);
            adopt_table(m, a, i, profile + at.tables[a] + same * table_size(a));
        }
    }
    for (unsigned row = 0; row <= m->g.shape.row_mask; row++)
        memcpy(part_at(m, m->g.rows_at) + row * ROW_SIZE,
               profile + at.rows + (row & at.shape.row_mask) * ROW_SIZE, ROW_SIZE);

    m->position = at.text_size;
    m->start = m->reach = min_u32(at.text_size, m->g.window);
    memcpy(part_at(m, m->g.buffer_at), profile + at.text + at.text_size - m->reach, m->reach);
    m->start_row = FROZEN_START_ROW;
    m->now.distance = min_u32(load_le16(head->distance), m->reach);
    m->now.second_distance = min_u32(load_le16(head->second_distance), m->reach);
}
