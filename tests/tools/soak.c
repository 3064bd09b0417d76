/*
 * `soak MIB [NAME...]` sends that many mebibytes through one container for each name, which is a
 * variant or a spec, or else for every row of the registry, the default model first. It checks the
 * data, the totals, the recorded length, that memory does not grow, and that the same text
 * compresses as well at the end as near the start.
 *
 * Counters wrap at powers of two, so every piece near a multiple of 1 GiB is of mixed kinds. In
 * between, most pieces repeat a short stretch: the models code each byte of it, and sooner.
 */
#include "support/ledger.h"
#include "support/variants.h"

#include <stdio.h>
#include <stdlib.h>

#define POOL_SIZE ((uint32_t)32 << 20)
#define PIECE_MAX ((uint32_t)1 << 20)
#define MIXED_PERIOD ((uint64_t)1 << 30)
#define MIXED_MARGIN ((uint64_t)16 << 20)
#define MIXED_ONE_IN 16
#define STRETCH_MAX 2000
#define PROBE_SIZE ((size_t)4 << 20)
#define PROBE_TOLERANCE_PERCENT 5

typedef struct channel {
    const char *name;
    ctxz_stream encoder, decoder;
    bytes packed, decoded;
    uint64_t sent, compressed;
} channel;

/* Returns the piece's compressed size. */
static size_t transmit(channel *c, bytes piece, int action)
{
    const ctxz_status expected = action == FINISH ? CTXZ_STREAM_END : CTXZ_OK;
    c->packed.size = c->decoded.size = 0;
    feed(&c->encoder, piece, action, expected, &c->packed);
    feed(&c->decoder, c->packed, CTXZ_RUN, expected, &c->decoded);
    require(bytes_equal(c->decoded, piece), "%s: wrong data after %llu", c->name,
            (unsigned long long)c->sent);
    c->sent += piece.size;
    c->compressed += c->packed.size;
    return c->packed.size;
}

static void transmit_until(channel *c, bytes pool, uint64_t end)
{
    bytes repeats = {0};
    for (uint64_t seed = end; c->sent < end;) {
        const size_t start = random_below(&seed, POOL_SIZE - PIECE_MAX);
        const size_t size = 1 + random_below(&seed, PIECE_MAX);
        const bool mixed = (c->sent + MIXED_MARGIN) % MIXED_PERIOD < 2 * MIXED_MARGIN ||
                           random_below(&seed, MIXED_ONE_IN) == 0;
        const size_t stretch = 1 + random_below(&seed, STRETCH_MAX);
        for (repeats.size = 0; !mixed && repeats.size < size;)
            bytes_append(&repeats, pool.data + start, stretch);
        transmit(c, mixed ? bytes_slice(pool, start, size) : repeats, CTXZ_FLUSH);
    }
    bytes_free(&repeats);
}

static void soak(const char *name, bytes pool, bytes probe, uint64_t size)
{
    const size_t variant = variant_named(name);
    const bool is_variant = variant < variant_count();
    const ctxz_options options = is_variant ? default_options(variant) : spec_options("%s", name);
    const ctxz_options any_size = spec_options("max-mem=4G");
    ledger accounts = {0};
    channel c = {
        .name = name, .encoder = ledger_stream(&accounts), .decoder = ledger_stream(&accounts)};
    require(ctxz_encode_init(&c.encoder, &options) == CTXZ_OK &&
                ctxz_decode_init(&c.decoder, &any_size) == CTXZ_OK,
            "%s: no streams", name);
    use_profile(is_variant ? variant_profile_level(variant) : 0);
    give_profile(&c.encoder);
    give_profile(&c.decoder);

    transmit_until(&c, pool, MIXED_MARGIN);
    const size_t early = transmit(&c, probe, CTXZ_FLUSH);
    transmit_until(&c, pool, size);
    const size_t late = transmit(&c, probe, FINISH);

    require(c.encoder.total_in == c.sent && c.decoder.total_out == c.sent &&
                c.encoder.total_out == c.compressed && c.decoder.total_in == c.compressed,
            "%s: wrong totals", name);
    for (unsigned i = 0; i < 8; i++)
        require(bytes_from(c.packed, c.packed.size - 8).data[i] == (uint8_t)(c.sent >> 8 * i),
                "%s: wrong length in the trailer", name);
    require(accounts.calls == 2, "%s: %zu allocations", name, accounts.calls);
    printf("%s: %llu bytes in, %llu out; the probe took %zu bytes early and %zu late\n", name,
           (unsigned long long)c.sent, (unsigned long long)c.compressed, early, late);
    fflush(stdout);
    require(late <= early + early * PROBE_TOLERANCE_PERCENT / 100, "%s: the model has decayed",
            name);
    ctxz_end(&c.encoder);
    ctxz_end(&c.decoder);
    bytes_free(&c.packed);
    bytes_free(&c.decoded);
}

int main(int argc, char **argv)
{
    const uint64_t size = argc > 1 ? strtoull(argv[1], NULL, 10) << 20 : 0;
    require(size > 0, "usage: soak MIB [NAME...]");
    bytes pool = generate(DATA_MIXED, POOL_SIZE, 1), probe = generate(DATA_MESSAGES, PROBE_SIZE, 2);
    for (int i = 2; i < argc; i++)
        soak(argv[i], pool, probe, size);
    for (size_t row = 0; argc == 2 && row < row_count(); row++)
        if (row != variant_named("mix")) /* auto has just been that */
            soak(variant_name(row), pool, probe, size);
    bytes_free(&pool);
    bytes_free(&probe);
    return 0;
}
