/* _ctxz.File: opening, reading and closing. */
#include "file.h"

#include <errno.h>

static bool check_open(const file *self)
{
    if (self->handle == NULL)
        PyErr_SetString(PyExc_ValueError, "I/O operation on closed file");
    return self->handle != NULL;
}

static bool acquire(file *self)
{
    const unsigned long me = PyThread_get_thread_ident();
    if (self->holder == me) {
        PyErr_SetString(PyExc_RuntimeError, "reentrant call, as from a signal handler, while the "
                                            "ctxz file is busy: only write and flush work there");
        return false;
    }
    if (!PyThread_acquire_lock(self->lock, NOWAIT_LOCK)) {
        PyThreadState *thread = PyEval_SaveThread();
        PyThread_acquire_lock(self->lock, WAIT_LOCK);
        PyEval_RestoreThread(thread);
    }
    self->holder = me;
    return true;
}

bool file_lock(file *self)
{
    if (!acquire(self))
        return false;
    if (check_open(self))
        return true;
    file_unlock(self);
    return false;
}

void file_unlock(file *self)
{
    self->holder = 0;
    PyThread_release_lock(self->lock);
}

static PyObject *raise_from(const ctxz_file_info *info)
{
    if (PyErr_Occurred() != NULL)
        return NULL;
    if (info->status != CTXZ_IO_ERROR)
        return raise_file_error(info);
    errno = info->system_error;
    return PyErr_SetFromErrno(PyExc_OSError);
}

PyObject *file_raise(file *self)
{
    ctxz_file_info info;
    (void)ctxz_file_get_info(self->handle, &info);
    return raise_from(&info);
}

/* ---- Opening ---- */

/*
 * `source` is a file object or a tuple of methods. Of the object only the descriptor is taken, as a
 * duplicate: the garbage collector may close that object before this one has been finished.
 */
static bool set_source(file *self, PyObject *source)
{
    if (!PyTuple_Check(source)) {
        const int theirs = PyObject_AsFileDescriptor(source);
        PyObject *os = theirs >= 0 ? PyImport_ImportModule("os") : NULL;
        PyObject *ours = os != NULL ? PyObject_CallMethod(os, "dup", "i", theirs) : NULL;
        if (ours != NULL)
            self->descriptor = (int)PyLong_AsLong(ours);
        Py_XDECREF(os);
        Py_XDECREF(ours);
        return self->descriptor >= 0;
    }
    PyObject *calls[CALL_COUNT];
    int is_raw, is_atomic;
    if (!PyArg_ParseTuple(source, "OOOOOOpp", &calls[CALL_READ], &calls[CALL_WRITE],
                          &calls[CALL_SEEK], &calls[CALL_FLUSH], &calls[CALL_HAS_WRITER],
                          &calls[CALL_IS_IDLE], &is_raw, &is_atomic))
        return false;
    for (size_t i = 0; i < CALL_COUNT; i++)
        self->calls[i] = calls[i] != Py_None ? Py_NewRef(calls[i]) : NULL;
    self->is_raw = is_raw;
    self->is_atomic = is_atomic;
    return true;
}

static bool start(file *self, PyObject *args, PyObject *keys)
{
    PyObject *source;
    const char *mode;
    Py_ssize_t frame_size;
    int follows;
    ctxz_options options;
    const module_state *state = PyType_GetModuleState(Py_TYPE(&self->head));
    if (!PyArg_ParseTuple(args, "Osnp", &source, &mode, &frame_size, &follows) ||
        !parse_options(state, NULL, keys, &options, &self->start))
        return false;
    self->is_writer = mode[0] != 'r';
    self->is_log = mode[0] == 'a';
    if ((self->is_writer && !ownership_start(&self->owner)) || !set_source(self, source))
        return false;

    ctxz_file_options settings = file_options(&options, &self->start);
    settings.frame_size = (size_t)frame_size;
    settings.flags = CTXZ_FILE_SMALL | (follows ? CTXZ_FILE_FOLLOW : 0);
    const ctxz_file_io io = file_callbacks(self);
    self->thread = PyEval_SaveThread();
    self->handle = self->descriptor >= 0 ? ctxz_file_open_fd(self->descriptor, mode, &settings)
                                         : ctxz_file_open_io(&io, mode, &settings);
    PyEval_RestoreThread(self->thread);
    if (ctxz_file_get_info(self->handle, NULL) == CTXZ_OK && PyErr_Occurred() == NULL)
        return true;
    file_raise(self);
    ctxz_file_abandon(self->handle);
    self->handle = NULL;
    return false;
}

static PyObject *file_new(PyTypeObject *type, PyObject *args, PyObject *keys)
{
    file *self = (file *)PyType_GenericAlloc(type, 0);
    if (self == NULL)
        return NULL;
    self->descriptor = -1;
    output_start(&self->taken);
    output_start(&self->queue);
    self->lock = PyThread_allocate_lock();
    if (self->lock == NULL)
        PyErr_NoMemory();
    else if (start(self, args, keys))
        return &self->head;
    Py_DECREF(&self->head);
    return NULL;
}

/* ---- Reading ---- */

/* A pipe gives what is ready, where filling the buffer could wait for ever. */
static ctxz_status read_some(file *self, void *buffer, size_t size, size_t *count)
{
    if (self->descriptor < 0 && self->calls[CALL_SEEK] == NULL) {
        const void *data;
        size_t ready;
        const ctxz_status status = ctxz_file_peek(self->handle, &data, &ready);
        if (status != CTXZ_OK)
            return status;
        size = ready < size ? ready : size;
    }
    return ctxz_file_read(self->handle, buffer, size, count);
}

static bool warn(file *self)
{
    ctxz_file_info info;
    (void)ctxz_file_get_info(self->handle, &info);
    return warn_of_findings(&info, &self->warned);
}

/* A warning may be raised as an error, so none is given by a call that has data to return. */
static PyObject *file_readinto(PyObject *object, PyObject *argument)
{
    file *self = (file *)object;
    Py_buffer room;
    if (PyObject_GetBuffer(argument, &room, PyBUF_WRITABLE) != 0)
        return NULL;
    size_t count = 0;
    if (room.len > 0 && file_lock(self)) {
        if (warn(self)) {
            self->thread = PyEval_SaveThread();
            const ctxz_status status = read_some(self, room.buf, (size_t)room.len, &count);
            PyEval_RestoreThread(self->thread);
            if (count == 0 && PyErr_Occurred() == NULL && warn(self) && status < 0)
                file_raise(self);
        }
        file_unlock(self);
    }
    PyBuffer_Release(&room);
    return PyErr_Occurred() == NULL ? PyLong_FromSize_t(count) : NULL;
}

static PyObject *file_seek(PyObject *object, PyObject *args)
{
    file *self = (file *)object;
    long long offset;
    int whence;
    if (!PyArg_ParseTuple(args, "Li", &offset, &whence) || !file_lock(self))
        return NULL;
    self->thread = PyEval_SaveThread();
    const ctxz_status status = ctxz_file_seek(self->handle, offset, whence);
    PyEval_RestoreThread(self->thread);
    PyObject *position = status < 0 || PyErr_Occurred() != NULL
                             ? file_raise(self)
                             : PyLong_FromUnsignedLongLong(ctxz_file_tell(self->handle));
    file_unlock(self);
    return position;
}

static PyObject *file_tell(PyObject *object, PyObject *unused)
{
    (void)unused;
    file *self = (file *)object;
    if (self->is_writer)
        return check_open(self) ? PyLong_FromUnsignedLongLong(self->written) : NULL;
    if (!file_lock(self))
        return NULL;
    const uint64_t position = ctxz_file_tell(self->handle);
    file_unlock(self);
    return PyLong_FromUnsignedLongLong(position);
}

/* The verdict, and whether the last read met the end of a file that may still grow. */
static PyObject *file_findings(PyObject *object, PyObject *unused)
{
    (void)unused;
    static const char *const names[] = {[CTXZ_VERDICT_GOOD] = "good",
                                        [CTXZ_VERDICT_GARBAGE] = "garbage",
                                        [CTXZ_VERDICT_UNFINISHED] = "unfinished",
                                        [CTXZ_VERDICT_DAMAGED] = "damaged"};
    file *self = (file *)object;
    if (!file_lock(self))
        return NULL;
    ctxz_file_info info;
    (void)ctxz_file_get_info(self->handle, &info);
    file_unlock(self);
    return Py_BuildValue("sO", names[info.verdict], info.is_live ? Py_True : Py_False);
}

/* ---- Closing ---- */

/* Frees the handle in any case, and raises unless every completed write is in the file. */
static void finish(file *self)
{
    self->is_closing = true;
    if (self->is_writer)
        (void)file_drain(self);
    /* Closing also unlocks. After a loss, file_io.c lets it write nothing. */
    ctxz_file *handle = self->handle;
    self->handle = NULL;
    PyObject *type, *value, *traceback;
    PyErr_Fetch(&type, &value, &traceback);
    ctxz_file_info info;
    self->thread = PyEval_SaveThread();
    const ctxz_status status = ctxz_file_close(handle, &info);
    PyEval_RestoreThread(self->thread);
    if (type != NULL)
        PyErr_Restore(type, value, traceback);
    else if (status < 0 && self->is_writer)
        raise_from(&info);
}

static void abandon(file *self)
{
    /* After a fork, the thread that was changing the handle is gone, so it can only be leaked. */
    if (self->holder == 0)
        ctxz_file_abandon(self->handle);
    self->handle = NULL;
}

static PyObject *file_close(PyObject *object, PyObject *unused)
{
    (void)unused;
    file *self = (file *)object;
    if (self->handle == NULL)
        Py_RETURN_NONE;
    if (self->is_writer &&
        (ownership_is_foreign(&self->owner) || !ownership_claim(&self->owner, self->holder == 0))) {
        abandon(self);
    } else if (acquire(self)) {
        if (self->handle != NULL)
            finish(self);
        file_unlock(self);
    }
    return PyErr_Occurred() == NULL ? Py_NewRef(Py_None) : NULL;
}

static int file_traverse(PyObject *object, visitproc visit, void *arg)
{
    for (size_t i = 0; i < CALL_COUNT; i++)
        Py_VISIT(((file *)object)->calls[i]);
    Py_VISIT((PyObject *)Py_TYPE(object));
    return 0;
}

/* CtxzFile closes this first, unless an exception came between the two. */
static void file_dealloc(PyObject *object)
{
    file *self = (file *)object;
    PyObject_GC_UnTrack(object);
    if (self->handle != NULL && self->descriptor >= 0) {
        PyObject *type, *value, *traceback;
        PyErr_Fetch(&type, &value, &traceback);
        Py_XDECREF(file_close(object, NULL));
        if (PyErr_Occurred() != NULL)
            PyErr_WriteUnraisable(NULL);
        PyErr_Restore(type, value, traceback);
    }
    if (self->handle != NULL)
        abandon(self);
    ownership_end(&self->owner);
    output_free(&self->taken);
    output_free(&self->queue);
    for (size_t i = 0; i < CALL_COUNT; i++)
        Py_XDECREF(self->calls[i]);
    Py_XDECREF(self->start.dictionary);
    Py_XDECREF(self->start.profile);
    if (self->lock != NULL)
        PyThread_free_lock(self->lock);
    PyObject *type = (PyObject *)Py_TYPE(object);
    PyObject_GC_Del(object);
    Py_DECREF(type);
}

static PyObject *get_closed(PyObject *self, void *unused)
{
    (void)unused;
    return PyBool_FromLong(((file *)self)->handle == NULL);
}

static PyObject *get_descriptor(PyObject *self, void *unused)
{
    (void)unused;
    return PyLong_FromLong(((file *)self)->descriptor);
}

static PyMethodDef methods[] = {
    {"readinto", file_readinto, METH_O, NULL}, {"seek", file_seek, METH_VARARGS, NULL},
    {"tell", file_tell, METH_NOARGS, NULL},    {"findings", file_findings, METH_NOARGS, NULL},
    {"write", file_write, METH_O, NULL},       {"flush", file_flush, METH_NOARGS, NULL},
    {"close", file_close, METH_NOARGS, NULL},  {NULL, NULL, 0, NULL}};

static PyGetSetDef attributes[] = {{"closed", get_closed, NULL, NULL, NULL},
                                   {"descriptor", get_descriptor, NULL, NULL, NULL},
                                   {NULL, NULL, NULL, NULL, NULL}};

static PyType_Slot slots[] = {{Py_tp_doc, "File(source, mode, frame_size, follow, /, **options)\n"
                                          "--\n\nThe library's file, underneath a CtxzFile."},
                              {Py_tp_new, (void *)file_new},
                              {Py_tp_dealloc, (void *)file_dealloc},
                              {Py_tp_traverse, (void *)file_traverse},
                              {Py_tp_methods, methods},
                              {Py_tp_getset, attributes},
                              {0, NULL}};

PyType_Spec file_spec = {"ctxz._ctxz.File", sizeof(file), 0,
                         Py_TPFLAGS_DEFAULT | Py_TPFLAGS_IMMUTABLETYPE | Py_TPFLAGS_HAVE_GC, slots};
