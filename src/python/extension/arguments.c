/* From Python's arguments to the library's. */
#include "binding.h"

#define REASON_SIZE 512
#define KEY_SIZE 32

bool view_bytes(PyObject *object, Py_buffer *view)
{
    if (PyObject_GetBuffer(object, view, PyBUF_SIMPLE) == 0)
        return true;
    if (!PyObject_CheckBuffer(object))
        return false;
    PyErr_Clear();
    PyObject *copy = PyBytes_FromObject(object);
    const bool viewed = copy != NULL && PyObject_GetBuffer(copy, view, PyBUF_SIMPLE) == 0;
    Py_XDECREF(copy);
    return viewed;
}

PyObject *freeze_bytes(PyObject *object)
{
    if (PyBytes_CheckExact(object))
        return Py_NewRef(object);
    Py_buffer view;
    if (!view_bytes(object, &view))
        return NULL;
    PyObject *copy = PyBytes_FromStringAndSize(view.buf, view.len);
    PyBuffer_Release(&view);
    return copy;
}

bool unpack_call(PyObject *const *args, Py_ssize_t count, PyObject *names, const char *name,
                 PyObject **second)
{
    const Py_ssize_t named = names != NULL ? PyTuple_Size(names) : 0;
    if (count < 1 || count + named > 2 ||
        (named > 0 && PyUnicode_CompareWithASCIIString(PyTuple_GetItem(names, 0), name) != 0)) {
        PyErr_Format(PyExc_TypeError, "expected the data, by position, and perhaps %s", name);
        return false;
    }
    *second = count + named == 2 ? args[1] : NULL;
    return true;
}

/* NULL for a string that C would cut short. */
static const char *text_of(PyObject *string)
{
    Py_ssize_t size;
    const char *text = PyUnicode_AsUTF8AndSize(string, &size);
    if (text == NULL || strlen(text) == (size_t)size)
        return text;
    PyErr_SetString(PyExc_ValueError, "embedded null character");
    return NULL;
}

/* A value as a spec spells it. */
static PyObject *spell(const char *key, PyObject *value)
{
    if (PyUnicode_Check(value))
        return Py_NewRef(value);
    if (PyIndex_Check(value))
        return PyNumber_ToBase(value, 10);
    return PyErr_Format(PyExc_TypeError, "%s must be an int or a str, not %R", key, value);
}

static bool set_key(ctxz_options *options, const char *name, PyObject *value)
{
    char key[KEY_SIZE] = {0};
    for (size_t i = 0; name[i] != '\0' && i < sizeof key - 1; i++)
        key[i] = (char)(name[i] == '_' ? '-' : name[i]);

    PyObject *spelling = spell(name, value);
    const char *text = spelling != NULL ? text_of(spelling) : NULL;
    char why[REASON_SIZE];
    if (text != NULL && ctxz_options_set_text(options, key, text, why, sizeof why) != CTXZ_OK) {
        raise_status(CTXZ_OPTIONS_ERROR, why);
        text = NULL;
    }
    Py_XDECREF(spelling);
    return text != NULL;
}

static bool set_spec(ctxz_options *options, PyObject *spec)
{
    if (spec == Py_None)
        return true;
    if (!PyUnicode_Check(spec))
        return set_key(options, "level", spec);
    const char *text = text_of(spec);
    char why[REASON_SIZE];
    if (text != NULL && ctxz_options_parse(options, text, why, sizeof why) != CTXZ_OK) {
        raise_status(CTXZ_OPTIONS_ERROR, why);
        return false;
    }
    return text != NULL;
}

static bool set_dictionary(preset *start, PyObject *value)
{
    start->dictionary = freeze_bytes(value);
    if (start->dictionary == NULL)
        return false;
    start->dictionary_bytes = PyBytes_AsString(start->dictionary);
    start->dictionary_size = (size_t)PyBytes_Size(start->dictionary);
    return true;
}

static bool set_profile(const module_state *state, preset *start, PyObject *value)
{
    if (Py_IS_TYPE(value, (PyTypeObject *)state->profile)) {
        start->profiles = profile_parsed(value);
        start->profile_count = 1;
    } else if (Py_IS_TYPE(value, (PyTypeObject *)state->profile_set)) {
        start->profiles = profile_set_parsed(value, &start->profile_count);
    } else {
        PyErr_SetString(PyExc_TypeError, "profile must be a ctxz.Profile or a ctxz.ProfileSet");
        return false;
    }
    start->profile = Py_NewRef(value);
    return true;
}

static bool set_keyword(const module_state *state, PyObject *name, PyObject *value,
                        ctxz_options *options, preset *start)
{
    const char *key = text_of(name);
    if (key == NULL || value == Py_None)
        return key != NULL;
    if (start != NULL && start->dictionary == NULL && strcmp(key, "dictionary") == 0)
        return set_dictionary(start, value);
    if (start != NULL && start->profile == NULL && strcmp(key, "profile") == 0)
        return set_profile(state, start, value);
    return set_key(options, key, value);
}

bool parse_options(const module_state *state, PyObject *args, PyObject *keys, ctxz_options *options,
                   preset *start)
{
    *options = (ctxz_options)CTXZ_OPTIONS_INIT;
    PyObject *spec = Py_None;
    if (args != NULL && !PyArg_UnpackTuple(args, "ctxz", 0, 1, &spec))
        return false;
    PyObject *named_spec = keys != NULL ? PyDict_GetItemString(keys, "spec") : NULL;
    if (named_spec != NULL && spec != Py_None) {
        PyErr_SetString(PyExc_TypeError, "spec was given twice");
        return false;
    }
    if (!set_spec(options, named_spec != NULL ? named_spec : spec))
        return false;

    PyObject *name, *value;
    for (Py_ssize_t at = 0; keys != NULL && PyDict_Next(keys, &at, &name, &value);)
        if (PyUnicode_CompareWithASCIIString(name, "spec") != 0 &&
            !set_keyword(state, name, value, options, start))
            return false;
    return true;
}
