/* The module ctxz._ctxz: its types, constants, errors, and functions that need no stream. */
#include "binding.h"

/* The class in ctxz._errors. */
static const char *exception_name(ctxz_status status)
{
    switch (status) {
    case CTXZ_DATA_ERROR:
        return "DataError";
    case CTXZ_TRUNCATED_ERROR:
        return "TruncatedError";
    case CTXZ_FORMAT_ERROR:
        return "FormatError";
    case CTXZ_LIMIT_ERROR:
        return "LimitError";
    case CTXZ_OPTIONS_ERROR:
        return "OptionsError";
    case CTXZ_DICT_ERROR:
        return "DictionaryError";
    case CTXZ_PROFILE_ERROR:
        return "ProfileError";
    default:
        return "UsageError";
    }
}

PyObject *raise_status(ctxz_status status, const char *cause)
{
    if (status == CTXZ_MEM_ERROR)
        return PyErr_NoMemory();
    PyObject *errors = PyImport_ImportModule("ctxz._errors");
    PyObject *type = errors != NULL ? PyObject_GetAttrString(errors, exception_name(status)) : NULL;
    /* %s replaces a character that the library cut in half when it quoted an option. */
    if (type != NULL)
        PyErr_Format(type, "%s", cause != NULL ? cause : ctxz_status_string(status));
    Py_XDECREF(type);
    Py_XDECREF(errors);
    return NULL;
}

void free_instance(PyObject *self)
{
    PyObject *type = (PyObject *)Py_TYPE(self);
    PyObject_Free(self);
    Py_DECREF(type);
}

static PyObject *get_option(PyObject *module, PyObject *args, PyObject *keys)
{
    const char *key;
    ctxz_options options;
    if (!PyArg_ParseTuple(args, "s", &key) ||
        !parse_options(PyModule_GetState(module), NULL, keys, &options, NULL))
        return NULL;
    uint64_t value;
    return ctxz_options_get(&options, key, &value) == CTXZ_OK ? PyLong_FromUnsignedLongLong(value)
                                                              : Py_NewRef(Py_None);
}

static PyMethodDef functions[] = {
    {"train", METHOD(profile_train), METH_VARARGS | METH_KEYWORDS,
     "train(samples, /, **keys)\n--\n\n"
     "Make a Profile from an iterable of sample messages.\n\n"
     "The keys are level, mem (the profile's greatest size), check, favor and compat.\n"
     "A profile contains pieces of its samples."},
    {"read_whole", METHOD(read_whole), METH_VARARGS | METH_KEYWORDS,
     "read_whole(data, /, **options)\n--\n\nReturn the data of a file that is in memory."},
    {"get_option", METHOD(get_option), METH_VARARGS | METH_KEYWORDS,
     "get_option(key, /, spec=None, **keys)\n--\n\n"
     "Return a key's value, given or default, or None if the model lacks it."},
    {NULL, NULL, 0, NULL}};

static bool add_type(PyObject *module, PyType_Spec *spec, PyObject **type)
{
    *type = PyType_FromModuleAndSpec(module, spec, NULL);
    return *type != NULL && PyModule_AddType(module, (PyTypeObject *)*type) == 0;
}

static int module_exec(PyObject *module)
{
    static const struct {
        const char *name;
        long value;
    } constants[] = {{"NO_FLUSH", MODE_NO_FLUSH},
                     {"SYNC_FLUSH", MODE_SYNC_FLUSH},
                     {"FULL_FLUSH", MODE_FULL_FLUSH},
                     {"FINISH", MODE_FINISH},
                     {"PACKET_MAX", CTXZ_PACKET_MAX}};
    for (size_t i = 0; i < sizeof constants / sizeof constants[0]; i++)
        if (PyModule_AddIntConstant(module, constants[i].name, constants[i].value) != 0)
            return -1;

    module_state *state = PyModule_GetState(module);
    return add_type(module, &compressor_spec, &state->compressor) &&
                   add_type(module, &decompressor_spec, &state->decompressor) &&
                   add_type(module, &profile_spec, &state->profile) &&
                   add_type(module, &profile_set_spec, &state->profile_set) &&
                   add_type(module, &file_spec, &state->file)
               ? PyModule_AddStringConstant(module, "VERSION", ctxz_version())
               : -1;
}

static int module_traverse(PyObject *module, visitproc visit, void *arg)
{
    module_state *state = PyModule_GetState(module);
    Py_VISIT(state->compressor);
    Py_VISIT(state->decompressor);
    Py_VISIT(state->profile);
    Py_VISIT(state->profile_set);
    Py_VISIT(state->file);
    return 0;
}

static int module_clear(PyObject *module)
{
    module_state *state = PyModule_GetState(module);
    Py_CLEAR(state->compressor);
    Py_CLEAR(state->decompressor);
    Py_CLEAR(state->profile);
    Py_CLEAR(state->profile_set);
    Py_CLEAR(state->file);
    return 0;
}

static void module_free(void *module)
{
    (void)module_clear(module);
}

static PyModuleDef_Slot slots[] = {{Py_mod_exec, (void *)module_exec}, {0, NULL}};

static PyModuleDef definition = {
    PyModuleDef_HEAD_INIT,   .m_name = "ctxz._ctxz", .m_size = sizeof(module_state),
    .m_methods = functions,  .m_slots = slots,       .m_traverse = module_traverse,
    .m_clear = module_clear, .m_free = module_free};

PyMODINIT_FUNC PyInit__ctxz(void);

PyMODINIT_FUNC PyInit__ctxz(void)
{
    return PyModuleDef_Init(&definition);
}
