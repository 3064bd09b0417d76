/* Packets, for a Profile or a ProfileSet. */
#include "binding.h"

PyObject *convert_packet(packet_function *code, const ctxz_profile *profiles, size_t count,
                         PyObject *argument)
{
    Py_buffer data;
    if (!view_bytes(argument, &data))
        return NULL;
    const size_t size = (size_t)data.len, most = CTXZ_PACKET_BOUND(CTXZ_PACKET_MAX);
    const char *cause = NULL;
    output out;
    output_start(&out);

    /* First the room that costs nothing, holding the GIL; then the most there can be, without. */
    size_t room = out.capacity;
    ctxz_status status = CTXZ_BUF_ERROR;
    if (size < BRIEF_SIZE)
        status = code(profiles, count, data.buf, size, out.bytes, &room, &cause);
    if (status == CTXZ_BUF_ERROR && !output_reserve(&out, most))
        status = CTXZ_MEM_ERROR;
    if (status == CTXZ_BUF_ERROR) {
        room = most;
        PyThreadState *thread = PyEval_SaveThread();
        status = code(profiles, count, data.buf, size, out.bytes, &room, &cause);
        PyEval_RestoreThread(thread);
    }
    PyBuffer_Release(&data);

    if (status == CTXZ_BUF_ERROR || status == CTXZ_LIMIT_ERROR)
        return output_finish(&out, CTXZ_LIMIT_ERROR, "a packet holds at most 65536 bytes of data");
    out.size = room;
    return output_finish(&out, status, cause);
}
