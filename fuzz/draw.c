#include "draw.h"

#include <stdlib.h>

#define SEGMENT_MIN 256
#define DATA_BITS_DEFAULT 17
#define DATA_BITS_MAX 24

static uint32_t draw_byte(bytes *input)
{
    return input->size > 0 ? input->data[--input->size] : 0;
}

uint32_t draw_below(bytes *input, uint32_t limit)
{
    const uint32_t low = draw_byte(input);
    return (limit > 256 ? draw_byte(input) << 8 | low : low) % limit;
}

uint32_t draw_scaled(bytes *input, uint32_t bits)
{
    const uint32_t magnitude = draw_below(input, bits + 1);
    return (uint32_t)((uint64_t)draw_below(input, 65536) << magnitude >> 16);
}

bytes draw_bytes(bytes *input, size_t size)
{
    const bytes front = bytes_slice(*input, 0, size < input->size ? size : input->size);
    *input = bytes_from(*input, front.size);
    return front;
}

bytes draw_generated(bytes *input, uint32_t bits)
{
    const data_kind kind = (data_kind)draw_below(input, DATA_KINDS);
    const size_t size = draw_scaled(input, bits);
    return generate(kind, size, draw_byte(input));
}

uint32_t data_bits(void)
{
    const char *text = getenv("FUZZ_DATA_BITS");
    const unsigned long bits = text ? strtoul(text, NULL, 10) : DATA_BITS_DEFAULT;
    require(bits >= 1 && bits <= DATA_BITS_MAX, "FUZZ_DATA_BITS must be 1 to %d", DATA_BITS_MAX);
    return (uint32_t)bits;
}

static size_t draw_row(bytes *input)
{
    const size_t any = draw_below(input, (uint32_t)row_count());
    const char *name = getenv("FUZZ_MODEL");
    require(!name || variant_named(name) < variant_count(), "FUZZ_MODEL: there is no %s", name);
    return name ? variant_named(name) : any;
}

static uint64_t draw_value(bytes *input, const ctxz_key_info *key, uint64_t current)
{
    const uint64_t span = key->max - key->min + 1;
    switch (draw_below(input, 8)) {
    case 0:
    case 1:
        return current;
    case 2:
        return key->default_value;
    case 3:
        return key->max;
    case 4:
        return key->min + draw_below(input, 8) % span;
    case 5:
        return (key->min > 0 ? key->min : 1) << draw_below(input, 9);
    default:
        return key->min + draw_scaled(input, 20) % span;
    }
}

ctxz_options draw_options(bytes *input)
{
    const size_t row = draw_row(input);
    const ctxz_model_info *info = variant_info(row);
    ctxz_options options = smallest_options(row);
    use_profile(variant_profile_level(row));
    const size_t limit = ctxz_encode_memory(&options) + FUZZ_MEMORY;
    for (size_t i = 0; i < info->key_count; i++) {
        const ctxz_key_info *key = &info->keys[i];
        ctxz_options changed = options;
        const uint64_t value = draw_value(input, key, key_value(&options, key->name));
        if (value >= least_value(row, key) && try_key(&changed, key->name, value) &&
            ctxz_encode_memory(&changed) <= limit)
            options = changed;
    }
    if (draw_below(input, 2))
        try_key(&options, "segment", SEGMENT_MIN + draw_scaled(input, 17));
    if (draw_below(input, 4) == 1)
        try_key(&options, "check", 1U << draw_below(input, 3));
    return with_key(options, "format", draw_below(input, 2));
}

pacing draw_pacing(bytes *input)
{
    pacing pace = {.in = 1 + draw_scaled(input, 12)};
    pace.out = 1 + draw_scaled(input, 12);
    pace.ragged = draw_below(input, 256);
    return pace;
}
