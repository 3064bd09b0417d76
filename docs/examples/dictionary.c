/*
 * Sends each message in a stream of its own. A short stream has nothing to learn from, so both
 * sides prime a model once, and copy it for every message. With samples enough to train on, a
 * profile's packets are smaller and faster: see udp.c.
 */
#include <ctxz.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define ROOM 256

/* Samples of real traffic make the best dictionary. */
static const char dictionary[] =
    "{\"event\":\"login\",\"user\":\"u1041\",\"region\":\"eu-west\",\"success\":true}"
    "{\"event\":\"logout\",\"user\":\"u2210\",\"region\":\"us-east\",\"success\":true}"
    "{\"event\":\"login\",\"user\":\"u1377\",\"region\":\"us-east\",\"success\":false}";

static const char *const messages[] = {
    "{\"event\":\"login\",\"user\":\"u2958\",\"region\":\"us-east\",\"success\":true}",
    "{\"event\":\"logout\",\"user\":\"u1041\",\"region\":\"eu-west\",\"success\":false}",
};

static void expect(ctxz_status status, ctxz_status wanted)
{
    if (status != wanted) {
        fprintf(stderr, "dictionary: %s\n", ctxz_status_string(status));
        exit(EXIT_FAILURE);
    }
}

/* Encodes or decodes one whole stream. `primed` does not change, so threads may share it. */
static size_t run_copy(const ctxz_stream *primed, const void *in, size_t size, uint8_t out[ROOM])
{
    ctxz_stream stream;
    expect(ctxz_copy(&stream, primed), CTXZ_OK);
    stream.next_in = in;
    stream.avail_in = size;
    stream.next_out = out;
    stream.avail_out = ROOM;
    expect(ctxz_finish(&stream), CTXZ_STREAM_END);
    ctxz_end(&stream);
    return ROOM - stream.avail_out;
}

int main(void)
{
    ctxz_options options;
    expect(ctxz_options_parse(&options, "auto:format=raw", NULL, 0), CTXZ_OK);

    /* Given the encoder's options, a decoder can be primed before it has seen a header. */
    ctxz_stream encoder = CTXZ_STREAM_INIT, decoder = CTXZ_STREAM_INIT;
    expect(ctxz_encode_init(&encoder, &options), CTXZ_OK);
    expect(ctxz_decode_init(&decoder, &options), CTXZ_OK);
    expect(ctxz_set_dictionary(&encoder, dictionary, strlen(dictionary)), CTXZ_OK);
    expect(ctxz_set_dictionary(&decoder, dictionary, strlen(dictionary)), CTXZ_OK);

    for (size_t i = 0; i < sizeof messages / sizeof messages[0]; i++) {
        const size_t size = strlen(messages[i]);
        uint8_t wire[ROOM], back[ROOM];
        size_t unprimed = sizeof wire;
        expect(ctxz_compress(&options, messages[i], size, wire, &unprimed), CTXZ_OK);

        const size_t sent = run_copy(&encoder, messages[i], size, wire);
        const size_t received = run_copy(&decoder, wire, sent, back);
        printf("%.*s in %zu bytes (%zu with no dictionary)\n", (int)received, (const char *)back,
               sent, unprimed);
    }
    ctxz_end(&encoder);
    ctxz_end(&decoder);
    return 0;
}
