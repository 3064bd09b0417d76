/* Valid as C99 and as C++: the header stands alone, and its macros and linkage work. */
#include <ctxz.h>

int main(void)
{
    ctxz_options options = CTXZ_OPTIONS_INIT;
    ctxz_stream stream = CTXZ_STREAM_INIT;
    const ctxz_status status = ctxz_encode_init(&stream, &options);
    ctxz_end(&stream);
    return status != CTXZ_OK || ctxz_version_number() != CTXZ_VERSION_NUMBER;
}
