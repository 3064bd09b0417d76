/* Apart from link.c, because a project's own copy of zlib often leaves out the gz functions. */
#define LAYER_CALLS_ZLIB
#include "../layer.h"

#define X(name) .name = (name),

const real_gz_zlib *real_gz(void)
{
    static const real_gz_zlib functions = {REAL_GZ_FUNCTIONS(X)};
    return &functions;
}
