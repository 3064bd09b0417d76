/* The static layer has names of its own, so the linker finds zlib's functions as for any caller. */
#define LAYER_CALLS_ZLIB
#include "../mode.h"

#define X(name) .name = (name),

const real_zlib *real(void)
{
    static const real_zlib functions = {
        REAL_FUNCTIONS(X)
#if ZLIB_VERNUM >= 0x1320
            REAL_NEWER_FUNCTIONS(X)
#endif
    };
    return &functions;
}

bool link_read_preload(run_settings *settings)
{
    (void)settings;
    return false;
}
