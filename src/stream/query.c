/* Public functions that need no stream. */
#include "stream/crc32.h"
#include "stream/state.h"

const char *ctxz_version(void)
{
    return CTXZ_VERSION;
}

uint32_t ctxz_version_number(void)
{
    return CTXZ_VERSION_NUMBER;
}

const char *ctxz_status_string(ctxz_status status)
{
    switch (status) {
    case CTXZ_OK:
        return "ok";
    case CTXZ_STREAM_END:
        return "end of stream";
    case CTXZ_NEED_DICT:
        return "a dictionary is needed";
    case CTXZ_BUF_ERROR:
        return "no progress is possible";
    case CTXZ_NEED_PROFILE:
        return "a profile is needed";
    case CTXZ_DATA_ERROR:
        return "corrupt data";
    case CTXZ_TRUNCATED_ERROR:
        return "truncated stream";
    case CTXZ_FORMAT_ERROR:
        return "unknown format or model";
    case CTXZ_LIMIT_ERROR:
        return "a limit was reached";
    case CTXZ_MEM_ERROR:
        return "out of memory";
    case CTXZ_OPTIONS_ERROR:
        return "bad options";
    case CTXZ_USAGE_ERROR:
        return "misuse of the API";
    case CTXZ_DICT_ERROR:
        return "wrong dictionary";
    case CTXZ_PROFILE_ERROR:
        return "missing or wrong profile";
    case CTXZ_IO_ERROR:
        return "input or output failed";
    }
    return "unknown status";
}

static size_t memory_for(const ctxz_options *options, role r)
{
    settings resolved;
    if (ctxz_options_resolve(options, &resolved) != NULL)
        return 0;
    const header h = header_for(&resolved);
    return ctxz_block_size(&h, r);
}

size_t ctxz_encode_memory(const ctxz_options *options)
{
    return memory_for(options, ROLE_ENCODER);
}

size_t ctxz_decode_memory(const ctxz_options *options)
{
    return memory_for(options, ROLE_DECODER);
}

size_t ctxz_bound(const ctxz_options *options, size_t size)
{
    settings resolved;
    if (ctxz_options_resolve(options, &resolved) != NULL)
        return 0;
    const header h = header_for(&resolved);
    return ctxz_encoder_bound(&h, size);
}

uint32_t ctxz_dictionary_id(const void *dictionary, size_t size)
{
    return dictionary != NULL ? ctxz_crc32(0, dictionary, size, true) : 0;
}
