/* ctxz.Profile, its packets, and training. A profile never changes, so it needs no lock. */
#include "binding.h"

typedef struct profile {
    PyObject head;
    PyObject *bytes; /* immutable, as the library checks them only once */
    ctxz_profile parsed;
} profile;

const ctxz_profile *profile_parsed(PyObject *self)
{
    return &((profile *)self)->parsed;
}

static void profile_dealloc(PyObject *self)
{
    Py_XDECREF(((profile *)self)->bytes);
    free_instance(self);
}

static PyObject *profile_new(PyTypeObject *type, PyObject *args, PyObject *keys)
{
    static char *names[] = {"", NULL};
    PyObject *data;
    if (!PyArg_ParseTupleAndKeywords(args, keys, "O:Profile", names, &data))
        return NULL;
    profile *self = (profile *)PyType_GenericAlloc(type, 0);
    if (self == NULL)
        return NULL;
    self->bytes = freeze_bytes(data);
    if (self->bytes != NULL) {
        const char *bytes = PyBytes_AsString(self->bytes);
        const size_t size = (size_t)PyBytes_Size(self->bytes);
        PyThreadState *thread = PyEval_SaveThread();
        const ctxz_status status = ctxz_profile_parse(&self->parsed, bytes, size);
        PyEval_RestoreThread(thread);
        if (status == CTXZ_OK)
            return &self->head;
        raise_status(status, self->parsed.msg);
    }
    Py_DECREF(&self->head);
    return NULL;
}

/* A lone profile needs no check bytes, so it cannot use the calls for sets. */
static ctxz_status encode_alone(const ctxz_profile *parsed, size_t count, const void *in,
                                size_t in_size, void *out, size_t *out_size, const char **why)
{
    (void)count;
    *why = NULL;
    return ctxz_packet_encode(parsed, in, in_size, out, out_size);
}

static ctxz_status decode_alone(const ctxz_profile *parsed, size_t count, const void *in,
                                size_t in_size, void *out, size_t *out_size, const char **why)
{
    (void)count;
    *why = "the packet is corrupt, or was written with another profile";
    return ctxz_packet_decode(parsed, in, in_size, out, out_size);
}

static PyObject *profile_encode_packet(PyObject *self, PyObject *data)
{
    return convert_packet(encode_alone, profile_parsed(self), 1, data);
}

static PyObject *profile_decode_packet(PyObject *self, PyObject *packet)
{
    return convert_packet(decode_alone, profile_parsed(self), 1, packet);
}

static PyObject *profile_bytes(PyObject *self, PyObject *unused)
{
    (void)unused;
    return Py_NewRef(((profile *)self)->bytes);
}

static PyObject *profile_reduce(PyObject *self, PyObject *unused)
{
    (void)unused;
    return Py_BuildValue("O(O)", Py_TYPE(self), ((profile *)self)->bytes);
}

static PyObject *profile_repr(PyObject *self)
{
    const ctxz_profile *parsed = profile_parsed(self);
    return PyUnicode_FromFormat("<ctxz.Profile %08x of %zu bytes>", (unsigned)parsed->id,
                                parsed->size);
}

static PyObject *profile_id(PyObject *self, void *unused)
{
    (void)unused;
    return PyLong_FromUnsignedLong(profile_parsed(self)->id);
}

static PyObject *profile_check(PyObject *self, void *unused)
{
    (void)unused;
    return PyLong_FromUnsignedLong(profile_parsed(self)->check);
}

/* Lays the samples in a row, as the library takes them, and lists their sizes. */
static bool gather(PyObject *samples, output *row, output *sizes)
{
    PyObject *iterator = PyObject_GetIter(samples);
    if (iterator == NULL)
        return false;
    for (PyObject *sample; (sample = PyIter_Next(iterator)) != NULL;) {
        Py_buffer view;
        const bool viewed = view_bytes(sample, &view);
        Py_DECREF(sample);
        if (!viewed)
            break;
        const size_t size = (size_t)view.len;
        const bool added =
            output_append(row, view.buf, size) && output_append(sizes, &size, sizeof size);
        PyBuffer_Release(&view);
        if (!added) {
            PyErr_NoMemory();
            break;
        }
    }
    Py_DECREF(iterator);
    return PyErr_Occurred() == NULL;
}

static PyObject *train_on(const ctxz_options *options, const output *row, const output *sizes)
{
    uint64_t mem;
    if (strcmp(ctxz_options_model(options), "auto") != 0 ||
        ctxz_options_get(options, "mem", &mem) != CTXZ_OK)
        return raise_status(CTXZ_OPTIONS_ERROR, "profiles are trained with the model auto");
    if (row->size == 0)
        return raise_status(CTXZ_USAGE_ERROR, "the samples hold no data to train on");
    output out;
    output_start(&out);
    if (!output_reserve(&out, (size_t)mem))
        return PyErr_NoMemory();
    out.size = (size_t)mem;
    PyThreadState *thread = PyEval_SaveThread();
    const ctxz_status status = ctxz_train(options, row->bytes, (const size_t *)(void *)sizes->bytes,
                                          sizes->size / sizeof(size_t), out.bytes, &out.size);
    PyEval_RestoreThread(thread);
    return output_finish(&out, status, NULL);
}

PyObject *profile_train(PyObject *module, PyObject *args, PyObject *keys)
{
    const module_state *state = PyModule_GetState(module);
    PyObject *samples;
    ctxz_options options;
    if (!PyArg_UnpackTuple(args, "train", 1, 1, &samples) ||
        !parse_options(state, NULL, keys, &options, NULL))
        return NULL;

    output row, sizes;
    output_start(&row);
    output_start(&sizes);
    PyObject *bytes = gather(samples, &row, &sizes) ? train_on(&options, &row, &sizes) : NULL;
    output_free(&row);
    output_free(&sizes);
    PyObject *trained =
        bytes != NULL ? PyObject_CallFunctionObjArgs(state->profile, bytes, NULL) : NULL;
    Py_XDECREF(bytes);
    return trained;
}

static PyMethodDef methods[] = {
    {"encode_packet", profile_encode_packet, METH_O,
     "encode_packet($self, data, /)\n--\n\n"
     "Compress up to PACKET_MAX bytes to a packet, which decodes without any other."},
    {"decode_packet", profile_decode_packet, METH_O,
     "decode_packet($self, packet, /)\n--\n\nReturn the data of exactly one packet."},
    {"__bytes__", profile_bytes, METH_NOARGS, NULL},
    {"__reduce__", profile_reduce, METH_NOARGS, NULL},
    {NULL, NULL, 0, NULL}};

static PyGetSetDef attributes[] = {
    {"id", profile_id, NULL, "What a stream's header records of the profile.", NULL},
    {"check", profile_check, NULL, "The check bytes in each packet.", NULL},
    {NULL, NULL, NULL, NULL, NULL}};

static PyType_Slot slots[] = {
    {Py_tp_doc, "Profile(data, /)\n--\n\n"
                "A trained model that any number of packets, streams and threads share.\n\n"
                "data is a profile's file, and bytes(profile) gives it back."},
    {Py_tp_new, (void *)profile_new},
    {Py_tp_dealloc, (void *)profile_dealloc},
    {Py_tp_repr, (void *)profile_repr},
    {Py_tp_methods, methods},
    {Py_tp_getset, attributes},
    {0, NULL}};

PyType_Spec profile_spec = {"ctxz.Profile", sizeof(profile), 0,
                            Py_TPFLAGS_DEFAULT | Py_TPFLAGS_IMMUTABLETYPE, slots};
