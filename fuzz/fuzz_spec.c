/* The spec parser: a refusal has a reason and changes nothing, and what is accepted works. */
#include "draw.h"

#include <string.h>

static void use(const ctxz_options *options)
{
    const size_t memory = ctxz_encode_memory(options);
    require(memory > 0 && ctxz_bound(options, 1) > 1, "accepted options are unusable");
    if (memory > FUZZ_MEMORY)
        return;
    bytes data = generate(DATA_TEXT, 100, 1), packed = encode_all(options, data, WHOLE);
    require_decodes(packed, data, WHOLE);

    ctxz_header header;
    require(ctxz_header_parse(&header, packed.data, packed.size) == CTXZ_OK, "no header");
    bytes again = encode_all(&header.options, data, WHOLE);
    require(bytes_equal(again, packed), "the header describes other options");
    bytes_free(&data);
    bytes_free(&packed);
    bytes_free(&again);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    bytes text = bytes_new(size + 1), why = bytes_new(size * 7 % 200);
    if (size > 0)
        memcpy(text.data, data, size);
    text.data[size] = '\0';
    const char *spec = (const char *)text.data;

    const ctxz_options before = spec_options("level=2");
    ctxz_options options = before;
    const ctxz_status status = ctxz_options_parse(&options, spec, (char *)why.data, why.size);
    if (status == CTXZ_OK) {
        use(&options);
    } else {
        require(status == CTXZ_OPTIONS_ERROR, "status %d", status);
        require(memcmp(&options, &before, sizeof options) == 0, "a refusal changed the options");
        require(why.size < 2 || strlen((char *)why.data) > 0, "a refusal has no reason");
    }

    /* After a NUL come a key and, after another, its value. */
    const char *end = spec + size, *key = spec + strlen(spec) + 1;
    if (key < end && key + strlen(key) < end &&
        ctxz_options_set_text(&options, key, key + strlen(key) + 1, (char *)why.data, why.size) ==
            CTXZ_OK)
        require(ctxz_options_is_set(&options, key), "a key was accepted and not set");
    bytes_free(&text);
    bytes_free(&why);
    return 0;
}
