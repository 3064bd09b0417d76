/*
 * `soak MIB [SPEC...]` sends that many mebibytes through one container for each spec, or for each
 * model, and checks the data, the totals, the recorded length and that memory does not grow.
 */
#include "support/ledger.h"
#include "support/variants.h"

#include <stdio.h>
#include <stdlib.h>

#define POOL_SIZE ((uint32_t)32 << 20)
#define PIECE_MAX ((uint32_t)1 << 20)

static void soak(const char *spec, bytes pool, uint64_t size)
{
    const ctxz_options options = spec_options("%s", spec), any_size = spec_options("max-mem=4G");
    ledger accounts = {0};
    ctxz_stream encoder = ledger_stream(&accounts), decoder = ledger_stream(&accounts);
    require(ctxz_encode_init(&encoder, &options) == CTXZ_OK &&
                ctxz_decode_init(&decoder, &any_size) == CTXZ_OK,
            "%s: no streams", spec);

    bytes packed = {0}, decoded = {0};
    uint64_t seed = 0, sent = 0, compressed = 0;
    while (sent < size) {
        const size_t start = random_below(&seed, POOL_SIZE - PIECE_MAX);
        const bytes piece = bytes_slice(pool, start, 1 + random_below(&seed, PIECE_MAX));
        sent += piece.size;
        const ctxz_status expected = sent < size ? CTXZ_OK : CTXZ_STREAM_END;
        packed.size = decoded.size = 0;
        feed(&encoder, piece, sent < size ? CTXZ_FLUSH : FINISH, expected, &packed);
        feed(&decoder, packed, CTXZ_RUN, expected, &decoded);
        require(bytes_equal(decoded, piece), "%s: wrong data before %llu", spec,
                (unsigned long long)sent);
        compressed += packed.size;
    }
    require(encoder.total_in == sent && decoder.total_out == sent &&
                encoder.total_out == compressed && decoder.total_in == compressed,
            "%s: wrong totals", spec);
    for (unsigned i = 0; i < 8; i++)
        require(bytes_from(packed, packed.size - 8).data[i] == (uint8_t)(sent >> 8 * i),
                "%s: wrong length in the trailer", spec);
    require(accounts.calls == 2, "%s: %zu allocations", spec, accounts.calls);
    printf("%s: %llu bytes in, %llu out\n", spec, (unsigned long long)sent,
           (unsigned long long)compressed);
    fflush(stdout);
    ctxz_end(&encoder);
    ctxz_end(&decoder);
    bytes_free(&packed);
    bytes_free(&decoded);
}

int main(int argc, char **argv)
{
    const uint64_t size = argc > 1 ? strtoull(argv[1], NULL, 10) << 20 : 0;
    require(size > 0, "usage: soak MIB [SPEC...]");
    bytes pool = generate(DATA_MIXED, POOL_SIZE, 1);
    for (int i = 2; i < argc; i++)
        soak(argv[i], pool, size);
    for (size_t model = 0; argc == 2 && model < model_count(); model++)
        soak(ctxz_model_at(model)->name, pool, size);
    bytes_free(&pool);
    return 0;
}
