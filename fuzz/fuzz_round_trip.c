/*
 * The input is a script of data, flushes, dictionaries, markers, copies and resumes. Two encoders
 * play it, one in fuzzed pieces and one whole with another build of the model, and must agree. A
 * decoder follows in step, and must have all the data after each flush.
 */
#include "draw.h"

#define STEPS_MAX 48

/* Beyond this much, tiny pieces would only slow the fuzzer down. */
#define PIECEMEAL_MAX 2048

typedef struct play {
    bytes script;
    ctxz_stream encoder, twin, decoder;
    pacing pace;
    bytes data, packed, twin_packed, decoded;
    bytes dictionary; /* the latest */
    size_t extras;    /* flushes and the like, which add to the bound */
} play;

static bytes draw_data(play *p)
{
    switch (draw_below(&p->script, 4)) {
    case 0:
        return draw_generated(&p->script, data_bits());
    case 1: {
        const size_t distance = draw_scaled(&p->script, data_bits()) % (p->data.size + 1);
        const size_t size = draw_scaled(&p->script, 12) % (distance + 1);
        const bytes earlier = bytes_slice(p->data, p->data.size - distance, size);
        return bytes_copy(earlier.data, earlier.size);
    }
    default: {
        const bytes literal = draw_bytes(&p->script, 1 + draw_scaled(&p->script, 12));
        return bytes_copy(literal.data, literal.size);
    }
    }
}

static pacing pace_for(play *p, size_t size)
{
    pacing pace = p->pace;
    p->pace.ragged += p->pace.ragged != 0;
    pace.in += size / PIECEMEAL_MAX * 8;
    pace.out += size / PIECEMEAL_MAX * 8;
    return pace;
}

static ctxz_status catch_up(play *p)
{
    for (;;) {
        const bytes unread = bytes_from(p->packed, (size_t)p->decoder.total_in);
        pacing pace = pace_for(p, p->data.size - p->decoded.size);
        pace.one_segment = p->packed.size % 2;
        const ctxz_status status = pump(&p->decoder, unread, CTXZ_RUN, &pace, &p->decoded);
        if (status != CTXZ_NEED_DICT)
            return status;
        require(ctxz_set_dictionary(&p->decoder, p->dictionary.data, p->dictionary.size) == CTXZ_OK,
                "decoder: %s", p->decoder.msg);
    }
}

static void send(play *p, bytes data, int action)
{
    const ctxz_status expected = action == FINISH ? CTXZ_STREAM_END : CTXZ_OK;
    pacing pace = pace_for(p, data.size);
    bytes_append(&p->data, data.data, data.size);
    require(pump(&p->encoder, data, action, &pace, &p->packed) == expected, "the encoder failed");
    feed(&p->twin, data, action, expected, &p->twin_packed);
    require(bytes_equal(p->packed, p->twin_packed), "buffer sizes or simd changed the bytes");
    require(catch_up(p) == expected, "decoder: %s", p->decoder.msg ? p->decoder.msg : "no end");
    require(bytes_start_with(p->data, p->decoded), "wrong data");
    require(action == CTXZ_RUN || p->decoded.size == p->data.size, "data is held back");
    p->extras += action == CTXZ_FLUSH || action == CTXZ_FULL_FLUSH;
}

static void set_dictionary(play *p)
{
    if (current_profile)
        return;
    bytes_free(&p->dictionary);
    p->dictionary = draw_generated(&p->script, 14);
    const bytes d = p->dictionary;
    require(ctxz_set_dictionary(&p->encoder, d.data, d.size) == CTXZ_OK &&
                ctxz_set_dictionary(&p->twin, d.data, d.size) == CTXZ_OK,
            "dictionary refused");
    p->extras++;
}

static void replace_by_copy(ctxz_stream *stream)
{
    ctxz_stream copy;
    require(ctxz_copy(&copy, stream) == CTXZ_OK, "no copy");
    ctxz_end(stream);
    *stream = copy;
}

static void replace_by_resumed_decoder(play *p)
{
    ctxz_end(&p->encoder);
    require(ctxz_copy(&p->encoder, &p->decoder) == CTXZ_OK &&
                ctxz_encode_resume(&p->encoder) == CTXZ_OK,
            "not resumed: %s", p->encoder.msg);
}

static void step(play *p, bytes data)
{
    const uint32_t choice = draw_below(&p->script, 16);
    if (choice < 6) {
        send(p, data, CTXZ_RUN);
        if (choice == 5) {
            replace_by_copy(&p->encoder);
            replace_by_copy(&p->decoder);
        }
    } else if (choice < 14) {
        send(p, data, CTXZ_FLUSH);
        if (choice == 12 && data.size > 0)
            replace_by_resumed_decoder(p);
        if (choice == 13) {
            require(ctxz_put_marker(&p->encoder) == CTXZ_OK && ctxz_put_marker(&p->twin) == CTXZ_OK,
                    "marker refused");
            send(p, NO_BYTES, CTXZ_FLUSH);
        }
    } else {
        send(p, data, CTXZ_FULL_FLUSH);
        if (choice == 15 && data.size > 0)
            set_dictionary(p);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    bytes input = bytes_copy(data, size);
    play p = {.script = input};
    const ctxz_options options = draw_options(&p.script);
    const uint32_t simd = draw_below(&p.script, KERNELS);
    const ctxz_options own = with_key(options, "simd", simd);
    const ctxz_options other = with_key(options, "simd", (simd + 1) % KERNELS);
    const ctxz_options reader = with_key(options, "simd", draw_below(&p.script, KERNELS));
    p.encoder = new_encoder(&own);
    p.twin = new_encoder(&other);
    p.decoder = new_decoder(&reader);
    p.pace = draw_pacing(&p.script);
    if (draw_below(&p.script, 8) == 1)
        set_dictionary(&p);

    const size_t data_max = (size_t)1 << data_bits();
    for (int i = 0; i < STEPS_MAX && p.script.size > 0 && p.data.size < data_max; i++) {
        bytes piece = draw_data(&p);
        step(&p, piece);
        bytes_free(&piece);
    }
    send(&p, NO_BYTES, FINISH);
    require(p.decoder.total_in == p.packed.size, "the stream ended early");
    require(p.packed.size <= bound_of(&options, p.data.size) + p.extras * CTXZ_FLUSH_BOUND,
            "over the bound");

    ctxz_end(&p.encoder);
    ctxz_end(&p.twin);
    ctxz_end(&p.decoder);
    bytes *const owned[] = {&input, &p.data, &p.packed, &p.twin_packed, &p.decoded, &p.dictionary};
    for (size_t i = 0; i < COUNT(owned); i++)
        bytes_free(owned[i]);
    return 0;
}
