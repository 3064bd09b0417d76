/* ctxz.Decompressor. */
#include "binding.h"

typedef struct decompressor {
    coder coder;
    uint8_t *held; /* input that max_length left unread, or that follows the stream */
    size_t held_at, held_end;
    bool eof;
    bool has_output; /* more may come without new input */
    bool lost;       /* data was dropped for lack of memory, so the stream cannot go on */
} decompressor;

/* One call's work. Everything is plain C, as the GIL may be released. */
typedef struct job {
    PyThreadState *thread;
    size_t limit;
    ctxz_status status;
    const char *cause;
    char cause_text[96];
    output out;
} job;

static PyObject *decompressor_new(PyTypeObject *type, PyObject *args, PyObject *keys)
{
    coder *self = coder_new(type, NULL);
    if (self == NULL)
        return NULL;
    ctxz_options options;
    if (parse_options(PyType_GetModuleState(type), args, keys, &options, &self->start)) {
        const ctxz_status status = ctxz_decode_init(&self->stream, &options);
        if (status == CTXZ_OK)
            return &self->head;
        raise_status(status, self->stream.msg);
    }
    Py_DECREF(&self->head);
    return NULL;
}

static void begin_job(decompressor *self, job *j, size_t size, Py_ssize_t max_length)
{
    j->limit = max_length < 0 ? SIZE_MAX : (size_t)max_length;
    j->status = CTXZ_OK;
    j->cause = NULL;
    output_start(&j->out);
    /* A stream's first call allocates and clears the model, which is not brief. */
    const bool brief = self->coder.users == 0 && size + self->held_end < BRIEF_SIZE &&
                       self->coder.stream.total_out > 0;
    j->thread = coder_enter(&self->coder, brief);
}

/* Gives the stream the dictionary or profile that it asks for, or says which is missing. */
static ctxz_status supply(coder *self, job *j, ctxz_status need)
{
    const preset *start = &self->start;
    if (need == CTXZ_NEED_DICT && start->dictionary != NULL)
        return ctxz_set_dictionary(&self->stream, start->dictionary_bytes, start->dictionary_size);
    if (need == CTXZ_NEED_PROFILE && start->profile != NULL)
        return ctxz_set_profiles(&self->stream, start->profiles, start->profile_count);

    ctxz_header header = {0};
    (void)ctxz_header_get(&header, &self->stream);
    const bool is_profile = need == CTXZ_NEED_PROFILE;
    (void)snprintf(j->cause_text, sizeof j->cause_text, "the stream needs the %s whose id is %08lx",
                   is_profile ? "profile" : "dictionary",
                   (unsigned long)(is_profile ? header.profile_id : header.dictionary_id));
    j->cause = j->cause_text;
    return is_profile ? CTXZ_PROFILE_ERROR : CTXZ_DICT_ERROR;
}

static ctxz_status decode(decompressor *self, job *j)
{
    ctxz_stream *stream = &self->coder.stream;
    for (;;) {
        self->lost = self->lost || !output_offer(&j->out, stream, j->limit);
        if (self->lost)
            return CTXZ_MEM_ERROR;
        ctxz_status status = ctxz_process(stream, CTXZ_RUN);
        j->out.size = (size_t)(stream->next_out - j->out.bytes);
        const bool asks = status == CTXZ_NEED_DICT || status == CTXZ_NEED_PROFILE;
        if (status != CTXZ_OK && !asks)
            return status;
        if (!asks && (j->out.size == j->limit || (stream->avail_out > 0 && stream->avail_in == 0)))
            return CTXZ_OK;

        if (j->thread == NULL)
            j->thread = coder_enter(&self->coder, false);
        if (asks && (status = supply(&self->coder, j, status)) != CTXZ_OK)
            return status;
    }
}

static void run(decompressor *self, job *j, const uint8_t *in, size_t size)
{
    ctxz_stream *stream = &self->coder.stream;
    stream->next_in = in;
    stream->avail_in = size;
    j->status = decode(self, j);
    if (j->cause == NULL)
        j->cause = stream->msg;
    self->eof = j->status == CTXZ_STREAM_END;
    self->has_output = j->out.size == j->limit && !ctxz_is_flushed(stream);
}

static void drop_held(decompressor *self)
{
    free(self->held);
    self->held = NULL;
    self->held_at = self->held_end = 0;
}

/* Adds to the held input. */
static bool hold(decompressor *self, const uint8_t *bytes, size_t size)
{
    if (size == 0)
        return true;
    const size_t kept = self->held_end - self->held_at;
    if (self->held_at > 0)
        memmove(self->held, self->held + self->held_at, kept);
    self->held_at = 0;
    self->held_end = kept;
    uint8_t *held = realloc(self->held, kept + size);
    if (held == NULL)
        return false;
    memcpy(held + kept, bytes, size);
    self->held = held;
    self->held_end += size;
    return true;
}

/* Runs on the held input and then the new, and holds what is left. */
static void run_holding(decompressor *self, job *j, const uint8_t *in, size_t size)
{
    const ctxz_stream *stream = &self->coder.stream;
    if (self->held == NULL) {
        run(self, j, in, size);
        self->lost = self->lost || !hold(self, stream->next_in, stream->avail_in);
    } else {
        self->lost = self->lost || !hold(self, in, size);
        run(self, j, self->held + self->held_at, self->held_end - self->held_at);
        self->held_at = self->held_end - stream->avail_in;
        if (stream->avail_in == 0)
            drop_held(self);
    }
    if (self->lost)
        j->status = CTXZ_MEM_ERROR;
}

static PyObject *decompressor_decompress(PyObject *object, PyObject *const *args, Py_ssize_t count,
                                         PyObject *names)
{
    decompressor *self = (decompressor *)object;
    PyObject *given;
    if (!unpack_call(args, count, names, "max_length", &given))
        return NULL;
    const Py_ssize_t max_length = given != NULL ? PyNumber_AsSsize_t(given, NULL) : -1;
    Py_buffer data;
    if ((given != NULL && PyErr_Occurred() != NULL) || !view_bytes(args[0], &data))
        return NULL;

    job j;
    begin_job(self, &j, (size_t)data.len, max_length);
    const bool had_ended = self->eof;
    if (!had_ended)
        run_holding(self, &j, data.buf, (size_t)data.len);
    coder_leave(&self->coder, j.thread);

    PyBuffer_Release(&data);
    return had_ended ? PyErr_Format(PyExc_EOFError, "the stream has already ended")
                     : output_finish(&j.out, j.status, j.cause);
}

static PyObject *decompressor_finish(PyObject *object, PyObject *unused)
{
    (void)unused;
    decompressor *self = (decompressor *)object;
    job j;
    begin_job(self, &j, 0, -1);
    if (!self->eof)
        run_holding(self, &j, NULL, 0);
    if (!self->eof && j.status >= 0) {
        j.status = ctxz_finish(&self->coder.stream);
        j.cause = self->coder.stream.msg;
    }
    coder_leave(&self->coder, j.thread);
    return output_finish(&j.out, j.status, j.cause);
}

static PyObject *decompressor_next_stream(PyObject *object, PyObject *unused)
{
    (void)unused;
    decompressor *self = (decompressor *)object;
    PyThreadState *thread = coder_enter(&self->coder, true);
    const ctxz_status status = ctxz_decode_next(&self->coder.stream);
    const char *cause = self->coder.stream.msg;
    self->eof = self->has_output = false;
    const bool has_input = self->held != NULL;
    coder_leave(&self->coder, thread);
    return status == CTXZ_OK ? PyBool_FromLong(has_input) : raise_status(status, cause);
}

static PyObject *decompressor_resume(PyObject *object, PyObject *unused)
{
    (void)unused;
    coder *self = (coder *)object;
    const module_state *state = PyType_GetModuleState(Py_TYPE(object));
    coder *encoder = coder_new((PyTypeObject *)state->compressor, self);
    if (encoder == NULL)
        return NULL;

    PyThreadState *thread = coder_enter(self, false);
    ctxz_status status = ctxz_copy(&encoder->stream, &self->stream);
    if (status == CTXZ_OK)
        status = ctxz_encode_resume(&encoder->stream);
    coder_leave(self, thread);

    if (status == CTXZ_OK)
        return &encoder->head;
    raise_status(status, encoder->stream.msg);
    Py_DECREF(&encoder->head);
    return NULL;
}

static ctxz_status copy_fields(decompressor *copy, const decompressor *self)
{
    copy->eof = self->eof;
    copy->has_output = self->has_output;
    copy->lost = self->lost;
    if (self->held != NULL &&
        !hold(copy, self->held + self->held_at, self->held_end - self->held_at))
        return CTXZ_MEM_ERROR;
    return ctxz_copy(&copy->coder.stream, &self->coder.stream);
}

static PyObject *decompressor_copy(PyObject *object, PyObject *unused)
{
    (void)unused;
    decompressor *self = (decompressor *)object;
    decompressor *copy = (decompressor *)coder_new(Py_TYPE(object), &self->coder);
    if (copy == NULL)
        return NULL;
    PyThreadState *thread = coder_enter(&self->coder, false);
    const ctxz_status status = copy_fields(copy, self);
    coder_leave(&self->coder, thread);
    if (status == CTXZ_OK)
        return &copy->coder.head;
    Py_DECREF(&copy->coder.head);
    return raise_status(status, NULL);
}

static void decompressor_dealloc(PyObject *self)
{
    drop_held((decompressor *)self);
    coder_dealloc(self);
}

static PyObject *get_flag(PyObject *object, bool (*flag)(const decompressor *))
{
    decompressor *self = (decompressor *)object;
    PyThreadState *thread = coder_enter(&self->coder, true);
    const bool value = flag(self);
    coder_leave(&self->coder, thread);
    return PyBool_FromLong(value);
}

static bool is_at_end(const decompressor *self)
{
    return self->eof;
}

static bool needs_input(const decompressor *self)
{
    return !self->eof && !self->has_output && self->held == NULL;
}

static bool is_flushed(const decompressor *self)
{
    return self->held == NULL && ctxz_is_flushed(&self->coder.stream);
}

static PyObject *get_eof(PyObject *self, void *unused)
{
    (void)unused;
    return get_flag(self, is_at_end);
}

static PyObject *get_needs_input(PyObject *self, void *unused)
{
    (void)unused;
    return get_flag(self, needs_input);
}

static PyObject *get_flushed(PyObject *self, void *unused)
{
    (void)unused;
    return get_flag(self, is_flushed);
}

static PyObject *get_unused_data(PyObject *object, void *unused)
{
    (void)unused;
    decompressor *self = (decompressor *)object;
    output out;
    output_start(&out);
    PyThreadState *thread = coder_enter(&self->coder, true);
    const bool copied =
        !self->eof || self->held == NULL ||
        output_append(&out, self->held + self->held_at, self->held_end - self->held_at);
    coder_leave(&self->coder, thread);
    return output_finish(&out, copied ? CTXZ_OK : CTXZ_MEM_ERROR, NULL);
}

static PyMethodDef methods[] = {
    {"decompress", METHOD(decompressor_decompress), METH_FASTCALL | METH_KEYWORDS,
     "decompress($self, data, /, max_length=-1)\n--\n\n"
     "Take compressed data and return what can be decoded so far.\n\n"
     "If max_length is not negative, at most that many bytes are returned. While\n"
     "needs_input is false, call again with b'' for more."},
    {"finish", decompressor_finish, METH_NOARGS,
     "finish($self, /)\n--\n\n"
     "Say that no input follows: return any data held back, or raise TruncatedError."},
    {"next_stream", decompressor_next_stream, METH_NOARGS,
     "next_stream($self, /)\n--\n\n"
     "After eof, go on to the next stream of the same file, which may continue this one.\n\n"
     "unused_data becomes its input. Return whether there was any."},
    {"resume", decompressor_resume, METH_NOARGS,
     "resume($self, /)\n--\n\n"
     "Return a Compressor that knows all that has been read, at eof or at a flush.\n\n"
     "Its output belongs right after the bytes read."},
    {"copy", decompressor_copy, METH_NOARGS,
     "copy($self, /)\n--\n\nReturn an independent decompressor in the same state."},
    {"__copy__", coder_copy_by_method, METH_NOARGS, NULL},
    {"__deepcopy__", coder_copy_by_method, METH_O, NULL},
    {NULL, NULL, 0, NULL}};

static PyGetSetDef attributes[] = {
    {"eof", get_eof, NULL, "Whether the end of the stream has been reached.", NULL},
    {"needs_input", get_needs_input, NULL, "False if more can be decoded without new input.", NULL},
    {"flushed", get_flushed, NULL, "Whether the input so far ends at a flush, all delivered.",
     NULL},
    {"unused_data", get_unused_data, NULL, "The bytes after the end of the stream.", NULL},
    {NULL, NULL, NULL, NULL, NULL}};

static PyType_Slot slots[] = {
    {Py_tp_doc, "Decompressor(spec=None, *, dictionary=None, profile=None, **keys)\n--\n\n"
                "Decompresses one stream, piece by piece.\n\n"
                "The stream names its own model. The keys max_mem and max_output set limits."},
    {Py_tp_new, (void *)decompressor_new},
    {Py_tp_dealloc, (void *)decompressor_dealloc},
    {Py_tp_methods, methods},
    {Py_tp_getset, attributes},
    {0, NULL}};

PyType_Spec decompressor_spec = {"ctxz.Decompressor", sizeof(decompressor), 0,
                                 Py_TPFLAGS_DEFAULT | Py_TPFLAGS_IMMUTABLETYPE, slots};
