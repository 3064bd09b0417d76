/* Results of unknown size. The stable ABI cannot resize a bytes object, so they are copied once. */
#include "binding.h"

void output_start(output *out)
{
    out->bytes = out->first;
    out->size = 0;
    out->capacity = sizeof out->first;
}

bool output_reserve(output *out, size_t capacity)
{
    if (capacity <= out->capacity)
        return true;
    if (capacity > PY_SSIZE_T_MAX)
        return false;
    const bool on_heap = out->bytes != out->first;
    uint8_t *bytes = realloc(on_heap ? out->bytes : NULL, capacity);
    if (bytes == NULL)
        return false;
    if (!on_heap)
        memcpy(bytes, out->first, out->size);
    out->bytes = bytes;
    out->capacity = capacity;
    return true;
}

bool output_offer(output *out, ctxz_stream *stream, size_t limit)
{
    if (out->size == out->capacity &&
        !output_reserve(out, out->capacity < limit / 2 ? 2 * out->capacity : limit))
        return false;
    stream->next_out = out->bytes + out->size;
    stream->avail_out = (out->capacity < limit ? out->capacity : limit) - out->size;
    return true;
}

bool output_append(output *out, const void *bytes, size_t size)
{
    const size_t needed = out->size + size;
    if (needed > out->capacity && !output_reserve(out, needed + out->size / 2))
        return false;
    if (size > 0)
        memcpy(out->bytes + out->size, bytes, size);
    out->size = needed;
    return true;
}

void output_free(output *out)
{
    if (out->bytes != out->first)
        free(out->bytes);
}

PyObject *output_finish(output *out, ctxz_status status, const char *cause)
{
    PyObject *result =
        status < 0 ? raise_status(status, cause)
                   : PyBytes_FromStringAndSize((const char *)out->bytes, (Py_ssize_t)out->size);
    output_free(out);
    return result;
}
