#include "variants.h"

#include <string.h>

size_t model_count(void)
{
    size_t count = 0;
    while (ctxz_model_at(count))
        count++;
    return count;
}

ctxz_options default_options(size_t model)
{
    return spec_options("%s", ctxz_model_at(model)->name);
}

bool try_key(ctxz_options *options, const char *key, uint64_t value)
{
    ctxz_options changed = *options;
    if (ctxz_options_set(&changed, key, value, NULL, 0) != CTXZ_OK ||
        ctxz_encode_memory(&changed) == 0)
        return false;
    *options = changed;
    return true;
}

ctxz_options with_key(ctxz_options options, const char *key, uint64_t value)
{
    require(try_key(&options, key, value), "%s refuses %s=%llu", ctxz_options_model(&options), key,
            (unsigned long long)value);
    return options;
}

uint64_t key_value(const ctxz_options *options, const char *key)
{
    uint64_t value = 0;
    require(ctxz_options_get(options, key, &value) == CTXZ_OK, "no key %s", key);
    return value;
}

ctxz_options smallest_options(size_t model)
{
    const ctxz_model_info *info = ctxz_model_at(model);
    ctxz_options options = default_options(model);
    for (bool shrunk = true; shrunk;) {
        shrunk = false;
        for (size_t i = 0; i < info->key_count; i++) {
            const ctxz_key_info *key = &info->keys[i];
            if (strcmp(key->name, "order") == 0 || strcmp(key->name, "level") == 0)
                continue;
            /* Zero tends to remove a table, which then cannot fill. */
            ctxz_options smaller = options;
            if (try_key(&smaller, key->name, key->min > 0 ? key->min : 1) &&
                ctxz_encode_memory(&smaller) < ctxz_encode_memory(&options)) {
                options = smaller;
                shrunk = true;
            }
        }
    }
    return options;
}

bool works_by_block(size_t model)
{
    return strcmp(ctxz_model_at(model)->name, "o1huff") == 0;
}

void require_builds_agree(ctxz_options options, bytes data, pacing pace)
{
    const ctxz_options portable = with_key(options, "simd", 0);
    bytes packed = encode_all(&options, data, pace), again = encode_all(&portable, data, pace);
    bytes back = {0};
    require(bytes_equal(packed, again), "simd changed the bytes");
    require_decodes(packed, data, RAGGED(2));
    require(decode_all(&portable, packed, RAGGED(1), &back) == CTXZ_STREAM_END &&
                bytes_equal(back, data),
            "the portable build does not give the data back");
    bytes_free(&back);
    bytes_free(&again);
    bytes_free(&packed);
}
