/* "auto": the codec for a level and a memory size. */
#include "model/budget.h"
#include "stream/compat.h"

#define FIRST_MIX_LEVEL 4

static const char *const favor_words[] = {"size", "decode", NULL};

static const ctxz_key_info keys[] = {
    {"level", "1 is fastest, 9 smallest", 1, 9, 6, NULL, false},
    {"mem", "all that one stream allocates", BUDGET_MIN, BUDGET_MAX, BUDGET_DEFAULT, NULL, true},
    {"favor", "the fewest bytes, or the fastest decoding", FAVOR_SIZE, FAVOR_DECODE, FAVOR_SIZE,
     favor_words, false},
};

const ctxz_model_info ctxz_auto_info = {"auto", "the best codec for a level and a memory size",
                                        keys, CTXZ_COUNT(keys)};

/* Higher efforts put more bytes through mix's weights, which only crowds a very small table. */
static uint32_t mix_effort(uint32_t level, uint32_t mem)
{
    return min_u32(level - FIRST_MIX_LEVEL + 1, mem < 32 * KIB ? 3 : mem < 256 * KIB ? 5 : 6);
}

codec ctxz_auto_choose(const uint32_t value[])
{
    /* A header holds mem's top three bits in one byte. */
    const uint32_t mem = short_size(value[AUTO_MEM]);
    if (value[AUTO_FAVOR] == FAVOR_DECODE)
        return (codec){ctxz_registry_find(ID_LZHUFF, 0), {.value = {mem}}};

    /* Both of these take an effort and then mem. */
    const uint32_t level = value[AUTO_LEVEL];
    codec chosen = {.row = level < FIRST_MIX_LEVEL ? ROW_ROLZ : ROW_MIX};
    chosen.config.value[0] = level < FIRST_MIX_LEVEL ? level : mix_effort(level, value[AUTO_MEM]);
    chosen.config.value[1] = mem;
    return chosen;
}
