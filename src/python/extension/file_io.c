/*
 * The library's callbacks, over the methods of a Python file object. Each takes the GIL back for
 * its call. An exception stays set, and is raised when the library returns.
 */
#include "file.h"

#include <errno.h>

/* False if an earlier callback of the same call has raised. */
static bool enter(file *self)
{
    PyEval_RestoreThread(self->thread);
    return PyErr_Occurred() == NULL;
}

static int leave(file *self, PyObject *result)
{
    Py_XDECREF(result);
    const int error = PyErr_Occurred() != NULL ? EIO : 0;
    self->thread = PyEval_SaveThread();
    return error;
}

static void raise_blocked(void)
{
    errno = EAGAIN;
    PyErr_SetFromErrno(PyExc_BlockingIOError);
}

static int call_read(void *context, void *buffer, size_t size, size_t *count)
{
    file *self = context;
    *count = 0;
    PyObject *result =
        enter(self) ? PyObject_CallFunction(self->calls[CALL_READ], "n", (Py_ssize_t)size) : NULL;
    Py_buffer data;
    if (result == Py_None) {
        raise_blocked();
    } else if (result != NULL && view_bytes(result, &data)) {
        if ((size_t)data.len <= size) {
            *count = (size_t)data.len;
            memcpy(buffer, data.buf, *count);
        } else {
            PyErr_SetString(PyExc_OSError, "the file's read() returned more than was asked for");
        }
        PyBuffer_Release(&data);
    }
    return leave(self, result);
}

/* How many of `size` bytes the result of a write stands for. */
static size_t count_written(file *self, PyObject *result, size_t size)
{
    if (result == Py_None && self->is_raw) {
        raise_blocked();
        return 0;
    }
    /* Many objects that are no RawIOBase take everything, and return None or something else. */
    if (!PyLong_Check(result) || PyBool_Check(result))
        return size;
    const size_t count = PyLong_AsSize_t(result);
    if (count > 0 && count <= size)
        return count;
    self->lost = count != 0;
    PyErr_Format(PyExc_OSError, "the file's write() returned %S for %zu bytes", result, size);
    return 0;
}

static int call_write(void *context, const void *bytes, size_t size, size_t *count)
{
    file *self = context;
    *count = 0;
    /* A signal that is pending would raise inside the write, where its outcome cannot be known. */
    if (!enter(self) || self->lost || (!self->is_closing && PyErr_CheckSignals() != 0)) {
        (void)leave(self, NULL);
        return EIO;
    }
    PyObject *result =
        PyObject_CallFunction(self->calls[CALL_WRITE], "y#", bytes, (Py_ssize_t)size);
    if (result != NULL)
        *count = count_written(self, result, size);
    else
        self->lost = self->lost || !self->is_atomic;
    return leave(self, result);
}

static int call_seek(void *context, int64_t offset, int whence, uint64_t *position)
{
    file *self = context;
    PyObject *result =
        enter(self) ? PyObject_CallFunction(self->calls[CALL_SEEK], "Li", (long long)offset, whence)
                    : NULL;
    if (result != NULL)
        *position = PyLong_AsUnsignedLongLong(result);
    return leave(self, result);
}

static int ask(file *self, PyObject *question)
{
    PyObject *result = enter(self) ? PyObject_CallNoArgs(question) : NULL;
    const int answer = result == Py_True;
    (void)leave(self, result);
    return answer;
}

static int call_has_writer(void *context)
{
    return ask(context, ((file *)context)->calls[CALL_HAS_WRITER]);
}

static int call_is_idle(void *context)
{
    return ask(context, ((file *)context)->calls[CALL_IS_IDLE]);
}

ctxz_file_io file_callbacks(file *self)
{
    PyObject *const *calls = self->calls;
    return (ctxz_file_io){.context = self,
                          .read = calls[CALL_READ] != NULL ? call_read : NULL,
                          .write = calls[CALL_WRITE] != NULL ? call_write : NULL,
                          .seek = calls[CALL_SEEK] != NULL ? call_seek : NULL,
                          .has_writer = calls[CALL_HAS_WRITER] != NULL ? call_has_writer : NULL,
                          .is_idle = calls[CALL_IS_IDLE] != NULL ? call_is_idle : NULL};
}
