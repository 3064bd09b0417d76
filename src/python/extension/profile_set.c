/* ctxz.ProfileSet. Like a profile, it never changes. */
#include "binding.h"

typedef struct profile_set {
    PyObject head;
    PyObject *members;    /* a tuple of Profiles, which own the bytes */
    ctxz_profile *parsed; /* the same in a row, as the library takes them */
    size_t count;
} profile_set;

const ctxz_profile *profile_set_parsed(PyObject *object, size_t *count)
{
    const profile_set *self = (profile_set *)object;
    *count = self->count;
    return self->parsed;
}

static void set_dealloc(PyObject *object)
{
    profile_set *self = (profile_set *)object;
    PyMem_Free(self->parsed);
    Py_XDECREF(self->members);
    free_instance(object);
}

static bool fill(profile_set *self, PyObject *profiles, PyTypeObject *profile_type)
{
    self->members = PySequence_Tuple(profiles);
    if (self->members == NULL)
        return false;
    self->count = (size_t)PyTuple_Size(self->members);
    if (self->count == 0) {
        PyErr_SetString(PyExc_ValueError, "a ProfileSet needs at least one profile");
        return false;
    }
    self->parsed = PyMem_Calloc(self->count, sizeof *self->parsed);
    if (self->parsed == NULL) {
        PyErr_NoMemory();
        return false;
    }
    for (size_t i = 0; i < self->count; i++) {
        PyObject *member = PyTuple_GetItem(self->members, (Py_ssize_t)i);
        if (!Py_IS_TYPE(member, profile_type)) {
            PyErr_Format(PyExc_TypeError, "a ProfileSet holds ctxz.Profile objects, not %R",
                         Py_TYPE(member));
            return false;
        }
        self->parsed[i] = *profile_parsed(member);
    }
    return true;
}

static PyObject *set_new(PyTypeObject *type, PyObject *args, PyObject *keys)
{
    static char *names[] = {"", NULL};
    PyObject *profiles;
    if (!PyArg_ParseTupleAndKeywords(args, keys, "O:ProfileSet", names, &profiles))
        return NULL;
    const module_state *state = PyType_GetModuleState(type);
    PyObject *self = PyType_GenericAlloc(type, 0);
    if (self != NULL && !fill((profile_set *)self, profiles, (PyTypeObject *)state->profile))
        Py_CLEAR(self);
    return self;
}

static PyObject *set_encode_packet(PyObject *object, PyObject *data)
{
    const profile_set *self = (profile_set *)object;
    return convert_packet(ctxz_profiles_encode, self->parsed, self->count, data);
}

static PyObject *set_decode_packet(PyObject *object, PyObject *packet)
{
    const profile_set *self = (profile_set *)object;
    return convert_packet(ctxz_profiles_decode, self->parsed, self->count, packet);
}

static PyObject *set_item(PyObject *object, Py_ssize_t index)
{
    return Py_XNewRef(PyTuple_GetItem(((profile_set *)object)->members, index));
}

static Py_ssize_t set_length(PyObject *object)
{
    return (Py_ssize_t)((profile_set *)object)->count;
}

static PyObject *set_iterate(PyObject *object)
{
    return PyObject_GetIter(((profile_set *)object)->members);
}

static PyObject *set_pick(PyObject *object, PyObject *argument)
{
    const profile_set *self = (profile_set *)object;
    Py_buffer packet;
    if (!view_bytes(argument, &packet))
        return NULL;
    size_t index;
    const char *cause;
    const ctxz_status status = ctxz_profiles_pick(self->parsed, self->count, packet.buf,
                                                  (size_t)packet.len, &index, &cause);
    PyBuffer_Release(&packet);
    return status == CTXZ_OK ? set_item(object, (Py_ssize_t)index) : raise_status(status, cause);
}

static PyObject *set_clash(PyObject *object, PyObject *unused)
{
    (void)unused;
    const profile_set *self = (profile_set *)object;
    const size_t size = ctxz_profiles_clash(self->parsed, self->count);
    return size > 0 ? PyLong_FromSize_t(size) : Py_NewRef(Py_None);
}

static PyObject *set_reduce(PyObject *self, PyObject *unused)
{
    (void)unused;
    return Py_BuildValue("O(O)", Py_TYPE(self), ((profile_set *)self)->members);
}

static PyObject *set_repr(PyObject *self)
{
    return PyUnicode_FromFormat("ctxz.ProfileSet(%R)", ((profile_set *)self)->members);
}

static PyMethodDef methods[] = {
    {"encode_packet", set_encode_packet, METH_O,
     "encode_packet($self, data, /)\n--\n\nCompress a packet with the first profile."},
    {"decode_packet", set_decode_packet, METH_O,
     "decode_packet($self, packet, /)\n--\n\n"
     "Return the data of a packet, which must fit exactly one of the profiles."},
    {"pick", set_pick, METH_O,
     "pick($self, packet, /)\n--\n\nReturn the profile that a packet fits, without decoding it."},
    {"clash", set_clash, METH_NOARGS,
     "clash($self, /)\n--\n\n"
     "Return the smallest size at which packets fit two profiles, or None."},
    {"__reduce__", set_reduce, METH_NOARGS, NULL},
    {NULL, NULL, 0, NULL}};

static PyType_Slot slots[] = {
    {Py_tp_doc, "ProfileSet(profiles, /)\n--\n\n"
                "Profiles, newest first: the first encodes, and any decodes.\n\n"
                "It is accepted wherever a Profile is. For packets, each needs check bytes."},
    {Py_tp_new, (void *)set_new},
    {Py_tp_dealloc, (void *)set_dealloc},
    {Py_tp_repr, (void *)set_repr},
    {Py_tp_iter, (void *)set_iterate},
    {Py_sq_length, (void *)set_length},
    {Py_sq_item, (void *)set_item},
    {Py_tp_methods, methods},
    {0, NULL}};

PyType_Spec profile_set_spec = {"ctxz.ProfileSet", sizeof(profile_set), 0,
                                Py_TPFLAGS_DEFAULT | Py_TPFLAGS_IMMUTABLETYPE, slots};
