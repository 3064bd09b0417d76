/* What Compressor and Decompressor share: their life, and taking turns among threads. */
#include "binding.h"

coder *coder_new(PyTypeObject *type, const coder *like)
{
    coder *self = (coder *)PyType_GenericAlloc(type, 0);
    if (self == NULL)
        return NULL;
    self->lock = PyThread_allocate_lock();
    if (self->lock == NULL) {
        Py_DECREF(&self->head);
        return (coder *)PyErr_NoMemory();
    }
    if (like != NULL) {
        self->start = like->start;
        Py_XINCREF(self->start.dictionary);
        Py_XINCREF(self->start.profile);
    }
    return self;
}

void coder_dealloc(PyObject *object)
{
    coder *self = (coder *)object;
    ctxz_end(&self->stream);
    if (self->lock != NULL)
        PyThread_free_lock(self->lock);
    Py_XDECREF(self->start.dictionary);
    Py_XDECREF(self->start.profile);
    free_instance(object);
}

PyThreadState *coder_enter(coder *self, bool brief)
{
    if (brief && self->users == 0)
        return NULL;
    self->users++;
    /* A free lock is taken before the GIL goes, so that nobody cuts into work already begun. */
    const bool locked = PyThread_acquire_lock(self->lock, NOWAIT_LOCK) != 0;
    PyThreadState *thread = PyEval_SaveThread();
    if (!locked)
        PyThread_acquire_lock(self->lock, WAIT_LOCK);
    return thread;
}

void coder_leave(coder *self, PyThreadState *thread)
{
    if (thread == NULL)
        return;
    PyThread_release_lock(self->lock);
    PyEval_RestoreThread(thread);
    self->users--;
}

PyObject *coder_copy_by_method(PyObject *self, PyObject *memo)
{
    (void)memo;
    return PyObject_CallMethod(self, "copy", NULL);
}
