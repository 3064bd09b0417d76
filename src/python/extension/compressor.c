/* ctxz.Compressor. */
#include "binding.h"

/* Fields that are zero suit a stream of which nothing is known, such as a resumed one. */
typedef struct compressor {
    coder coder;
    size_t brief_room; /* input that can still come before coding it is more than brief work */
    bool finished;
    bool lost; /* output was dropped for lack of memory, so the stream cannot go on */
} compressor;

static ctxz_status begin(coder *self, const ctxz_options *options)
{
    const preset *start = &self->start;
    ctxz_status status = ctxz_encode_init(&self->stream, options);
    if (status == CTXZ_OK && start->profile != NULL)
        status = ctxz_set_profiles(&self->stream, start->profiles, start->profile_count);
    if (status == CTXZ_OK && start->dictionary != NULL)
        status =
            ctxz_set_dictionary(&self->stream, start->dictionary_bytes, start->dictionary_size);
    return status;
}

static PyObject *compressor_new(PyTypeObject *type, PyObject *args, PyObject *keys)
{
    coder *self = coder_new(type, NULL);
    if (self == NULL)
        return NULL;
    ctxz_options options;
    if (parse_options(PyType_GetModuleState(type), args, keys, &options, &self->start)) {
        PyThreadState *thread = coder_enter(self, self->start.dictionary == NULL);
        const ctxz_status status = begin(self, &options);
        coder_leave(self, thread);
        if (status == CTXZ_OK)
            return &self->head;
        raise_status(status, self->stream.msg);
    }
    Py_DECREF(&self->head);
    return NULL;
}

static ctxz_status encode(compressor *self, flush_mode mode, output *out)
{
    ctxz_stream *stream = &self->coder.stream;
    const ctxz_action action = mode == MODE_SYNC_FLUSH   ? CTXZ_FLUSH
                               : mode == MODE_FULL_FLUSH ? CTXZ_FULL_FLUSH
                                                         : CTXZ_RUN;
    ctxz_status status;
    do {
        self->lost = self->lost || !output_offer(out, stream, SIZE_MAX);
        if (self->lost)
            return CTXZ_MEM_ERROR;
        status = mode == MODE_FINISH ? ctxz_finish(stream) : ctxz_process(stream, action);
        out->size = (size_t)(stream->next_out - out->bytes);
    } while (status == CTXZ_OK && stream->avail_out == 0);
    return status;
}

/* The first segment after a start or a full flush clears the model, which is not brief. */
static size_t brief_room_after(size_t room, size_t size, flush_mode mode, size_t written)
{
    if (mode == MODE_SYNC_FLUSH && written > 0)
        return BRIEF_SIZE;
    return mode != MODE_FULL_FLUSH && size < room ? room - size : 0;
}

static PyObject *run(compressor *self, const void *data, size_t size, flush_mode mode)
{
    output out;
    output_start(&out);
    ctxz_status status = CTXZ_USAGE_ERROR;
    const char *cause = "the stream has been finished";

    PyThreadState *thread =
        coder_enter(&self->coder, self->coder.users == 0 && size < self->brief_room);
    if (!self->finished) {
        self->coder.stream.next_in = data;
        self->coder.stream.avail_in = size;
        status = encode(self, mode, &out);
        cause = self->coder.stream.msg;
        self->brief_room = brief_room_after(self->brief_room, size, mode, out.size);
        self->finished = status == CTXZ_STREAM_END;
    }
    coder_leave(&self->coder, thread);
    return output_finish(&out, status, cause);
}

static bool parse_mode(PyObject *object, flush_mode *mode)
{
    if (object == NULL)
        return true;
    const long value = PyLong_AsLong(object);
    if (value == MODE_NO_FLUSH || (value >= MODE_SYNC_FLUSH && value <= MODE_FINISH)) {
        *mode = (flush_mode)value;
        return true;
    }
    if (PyErr_Occurred() == NULL)
        PyErr_SetString(PyExc_ValueError,
                        "mode must be NO_FLUSH, SYNC_FLUSH, FULL_FLUSH or FINISH");
    return false;
}

static PyObject *compressor_compress(PyObject *self, PyObject *const *args, Py_ssize_t count,
                                     PyObject *names)
{
    PyObject *given;
    flush_mode mode = MODE_NO_FLUSH;
    Py_buffer data;
    if (!unpack_call(args, count, names, "mode", &given) || !parse_mode(given, &mode) ||
        !view_bytes(args[0], &data))
        return NULL;
    PyObject *result = run((compressor *)self, data.buf, (size_t)data.len, mode);
    PyBuffer_Release(&data);
    return result;
}

static PyObject *compressor_flush(PyObject *self, PyObject *const *args, Py_ssize_t count,
                                  PyObject *names)
{
    const Py_ssize_t named = names != NULL ? PyTuple_Size(names) : 0;
    if (count + named > 1 ||
        (named > 0 && PyUnicode_CompareWithASCIIString(PyTuple_GetItem(names, 0), "mode") != 0))
        return PyErr_Format(PyExc_TypeError, "flush() takes one optional argument, mode");
    flush_mode mode = MODE_FINISH;
    return parse_mode(count + named > 0 ? args[0] : NULL, &mode)
               ? run((compressor *)self, NULL, 0, mode)
               : NULL;
}

static ctxz_status encode_frame(ctxz_stream *stream, output *out)
{
    ctxz_header header;
    ctxz_status status = ctxz_header_get(&header, stream);
    if (status != CTXZ_OK)
        return status;
    /* One allowance for the frame, and one for a dictionary or a profile. */
    if (!output_reserve(out, ctxz_bound(&header.options, stream->avail_in) + 2 * CTXZ_FLUSH_BOUND))
        return CTXZ_MEM_ERROR;
    stream->next_out = out->bytes;
    stream->avail_out = out->capacity;
    status = ctxz_finish_frame(stream);
    out->size = out->capacity - stream->avail_out;
    return status == CTXZ_BUF_ERROR ? CTXZ_MEM_ERROR : status;
}

static PyObject *compressor_compress_frame(PyObject *object, PyObject *argument)
{
    compressor *self = (compressor *)object;
    Py_buffer data;
    if (!view_bytes(argument, &data))
        return NULL;
    output out;
    output_start(&out);

    PyThreadState *thread = coder_enter(&self->coder, false);
    self->coder.stream.next_in = data.buf;
    self->coder.stream.avail_in = (size_t)data.len;
    const ctxz_status status = encode_frame(&self->coder.stream, &out);
    const char *cause = self->coder.stream.msg;
    self->finished = self->finished || status == CTXZ_STREAM_END;
    coder_leave(&self->coder, thread);

    PyBuffer_Release(&data);
    return output_finish(&out, status, cause);
}

static PyObject *compressor_copy(PyObject *object, PyObject *unused)
{
    (void)unused;
    compressor *self = (compressor *)object;
    compressor *copy = (compressor *)coder_new(Py_TYPE(object), &self->coder);
    if (copy == NULL)
        return NULL;

    PyThreadState *thread = coder_enter(&self->coder, false);
    const ctxz_status status = ctxz_copy(&copy->coder.stream, &self->coder.stream);
    copy->brief_room = self->brief_room;
    copy->finished = self->finished;
    copy->lost = self->lost;
    coder_leave(&self->coder, thread);

    if (status == CTXZ_OK)
        return &copy->coder.head;
    Py_DECREF(&copy->coder.head);
    return raise_status(status, NULL);
}

static PyMethodDef methods[] = {
    {"compress", METHOD(compressor_compress), METH_FASTCALL | METH_KEYWORDS,
     "compress($self, data, /, mode=0)\n--\n\n"
     "Take data, flush as mode says, and return the compressed bytes that are ready."},
    {"flush", METHOD(compressor_flush), METH_FASTCALL | METH_KEYWORDS,
     "flush($self, /, mode=4)\n--\n\n"
     "Return the bytes that make all data so far decodable.\n\n"
     "FINISH, the default, ends the stream. SYNC_FLUSH keeps what the model has learnt,\n"
     "and FULL_FLUSH restarts it."},
    {"compress_frame", compressor_compress_frame, METH_O,
     "compress_frame($self, data, /)\n--\n\n"
     "Return a whole stream whose header gives its sizes, so that readers can skip it.\n\n"
     "The compressor must have had no data before."},
    {"copy", compressor_copy, METH_NOARGS,
     "copy($self, /)\n--\n\nReturn an independent compressor in the same state."},
    {"__copy__", coder_copy_by_method, METH_NOARGS, NULL},
    {"__deepcopy__", coder_copy_by_method, METH_O, NULL},
    {NULL, NULL, 0, NULL}};

static PyType_Slot slots[] = {
    {Py_tp_doc, "Compressor(spec=None, *, dictionary=None, profile=None, **keys)\n--\n\n"
                "Compresses one stream, piece by piece.\n\n"
                "spec is a level or a string such as 'ppmc:order=3', and keys such as level, mem,\n"
                "format, check and compat are applied after it."},
    {Py_tp_new, (void *)compressor_new},
    {Py_tp_dealloc, (void *)coder_dealloc},
    {Py_tp_methods, methods},
    {0, NULL}};

PyType_Spec compressor_spec = {"ctxz.Compressor", sizeof(compressor), 0,
                               Py_TPFLAGS_DEFAULT | Py_TPFLAGS_IMMUTABLETYPE, slots};
