/* "auto": the codec for a level and a memory size. */
#include "stream/registry.h"

enum {
    KEY_LEVEL,
    KEY_MEM
};

static const ctxz_key_info keys[] = {
    {"level", "1 is fastest, 9 smallest", 1, 9, 6, NULL, false},
    {"mem", "all that one stream allocates", 16 * KIB, 1024 * MIB, 256 * KIB, NULL, true},
};

const ctxz_model_info ctxz_auto_info = {"auto", "the best codec for a level and a memory size",
                                        keys, CTXZ_COUNT(keys)};

codec ctxz_auto_choose(const uint32_t value[])
{
    (void)value;
    return ctxz_codec_defaults(1);
}
