/* ctxz.decompress, and how the findings of the library's reader become exceptions and warnings. */
#include "binding.h"

#define CAUSE_SIZE 320

ctxz_file_options file_options(const ctxz_options *options, const preset *start)
{
    return (ctxz_file_options){.options = options,
                               .dictionary = start->dictionary_bytes,
                               .dictionary_size = start->dictionary_size,
                               .profiles = start->profiles,
                               .profile_count = start->profile_count};
}

PyObject *raise_file_error(const ctxz_file_info *info)
{
    const char *msg = info->msg != NULL ? info->msg : ctxz_status_string(info->status);
    char cause[CAUSE_SIZE];
    if (info->status == CTXZ_DICT_ERROR && info->header.has_dictionary)
        (void)snprintf(cause, sizeof cause, "%s: it needs the dictionary whose id is %08lx", msg,
                       (unsigned long)info->header.dictionary_id);
    else if (info->status == CTXZ_PROFILE_ERROR && info->header.has_profile)
        (void)snprintf(cause, sizeof cause, "%s: it needs the profile whose id is %08lx", msg,
                       (unsigned long)info->header.profile_id);
    else if (info->status == CTXZ_OPTIONS_ERROR || info->status == CTXZ_USAGE_ERROR)
        return raise_status(info->status, msg);
    else
        (void)snprintf(cause, sizeof cause, "%s (at byte %llu)", msg,
                       (unsigned long long)info->error_offset);
    return raise_status(info->status, cause);
}

bool warn_of_findings(const ctxz_file_info *info, findings *warned)
{
    if (info->unfinished > 0 && !warned->unfinished) {
        warned->unfinished = true;
        if (PyErr_WarnFormat(PyExc_RuntimeWarning, 1,
                             "the stream that stops at byte %llu was never finished, so its data "
                             "has had no check",
                             (unsigned long long)info->unfinished_offset) != 0)
            return false;
    }
    if (info->garbage_offset > 0 && !warned->garbage) {
        warned->garbage = true;
        return PyErr_WarnFormat(PyExc_RuntimeWarning, 1,
                                "trailing garbage from byte %llu is not ctxz, and was ignored",
                                (unsigned long long)info->garbage_offset) == 0;
    }
    return true;
}

static ctxz_status read_all(ctxz_reader *reader, const Py_buffer *data, output *out)
{
    ctxz_buffers buffers = {.next_in = data->buf, .avail_in = (size_t)data->len};
    ctxz_status status = CTXZ_OK;
    while (status == CTXZ_OK) {
        if (out->size == out->capacity && !output_reserve(out, 2 * out->capacity))
            return CTXZ_MEM_ERROR;
        buffers.next_out = out->bytes + out->size;
        buffers.avail_out = out->capacity - out->size;
        status = ctxz_reader_run(reader, &buffers, CTXZ_INPUT_END);
        out->size = out->capacity - buffers.avail_out;
    }
    return status;
}

static PyObject *decompress_view(const Py_buffer *data, const ctxz_file_options *settings)
{
    output out;
    output_start(&out);
    ctxz_file_info info = {0};
    PyThreadState *thread = PyEval_SaveThread();
    ctxz_reader *reader = ctxz_reader_new(settings);
    const ctxz_status status = reader != NULL ? read_all(reader, data, &out) : CTXZ_MEM_ERROR;
    if (reader != NULL)
        (void)ctxz_reader_get_info(reader, &info);
    ctxz_reader_free(reader);
    PyEval_RestoreThread(thread);

    info.status = status;
    /* A buffer's size is the caller's own statement, so what is left over is an error. */
    if (status >= 0 && info.garbage_offset > 0)
        info = (ctxz_file_info){.status = CTXZ_FORMAT_ERROR,
                                .msg = "trailing garbage follows the ctxz data",
                                .error_offset = info.garbage_offset};
    findings warned = {0};
    if (info.status >= 0 && warn_of_findings(&info, &warned))
        return output_finish(&out, CTXZ_OK, NULL);
    output_free(&out);
    return info.status < 0 ? raise_file_error(&info) : NULL;
}

PyObject *read_whole(PyObject *module, PyObject *args, PyObject *keys)
{
    PyObject *argument, *result = NULL;
    ctxz_options options;
    preset start = {0};
    Py_buffer data;
    if (PyArg_UnpackTuple(args, "read_whole", 1, 1, &argument) &&
        parse_options(PyModule_GetState(module), NULL, keys, &options, &start) &&
        view_bytes(argument, &data)) {
        const ctxz_file_options settings = file_options(&options, &start);
        result = decompress_view(&data, &settings);
        PyBuffer_Release(&data);
    }
    Py_XDECREF(start.dictionary);
    Py_XDECREF(start.profile);
    return result;
}
