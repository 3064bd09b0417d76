/*
 * Writing to a _ctxz.File. Python may raise between any two of its own instructions, so all state
 * is kept here, where it cannot. A write takes all of its data or none.
 *
 * Short writes only join a queue, which needs neither the lock nor a release of the GIL. So do
 * writes that are made from inside another call, as by a signal handler; that call then passes them
 * on to the library before it returns.
 */
#include "file.h"

#include <sys/stat.h>

#ifdef _WIN32
#define fstat _fstati64
#define stat _stati64
#endif

/* Enough that coding it takes far longer than handing over the GIL. */
#define QUEUE_SIZE ((size_t)16 << 10)

/* An appender flushes by itself after this much data, wherever in a write that falls. */
#define LOG_BATCH_MAX ((size_t)1 << 20)

static bool is_inside(const file *self)
{
    return self->holder == PyThread_get_thread_ident();
}

static bool check_whole(const file *self)
{
    if (self->lost)
        raise_status(CTXZ_USAGE_ERROR, "an earlier write failed, so the file is incomplete");
    return !self->lost;
}

static bool check_writable(file *self)
{
    if (self->handle != NULL)
        return check_whole(self) && ownership_claim(&self->owner, self->holder == 0);
    PyErr_SetString(PyExc_ValueError, "I/O operation on closed file");
    return false;
}

/* Returns how many of the bytes the library has left, after raising if there was an error. */
static size_t put(file *self, const uint8_t *bytes, size_t size)
{
    const uint64_t before = ctxz_file_tell(self->handle);
    self->thread = PyEval_SaveThread();
    const ctxz_status status = ctxz_file_write(self->handle, bytes, size);
    PyEval_RestoreThread(self->thread);
    if (status == CTXZ_OK)
        return 0;
    file_raise(self);
    return size - (size_t)(ctxz_file_tell(self->handle) - before);
}

/* The library begins a truncated log afresh. In any other file, what follows would be unreadable.
 */
static void notice_truncation(file *self)
{
    ctxz_file_info info;
    struct stat status;
    if (self->is_log || self->descriptor < 0 || PyErr_Occurred() != NULL)
        return;
    (void)ctxz_file_get_info(self->handle, &info);
    if (fstat(self->descriptor, &status) == 0 && (uint64_t)status.st_size < info.offset) {
        self->lost = true;
        raise_status(CTXZ_USAGE_ERROR, "the file was truncated while it was being written: only "
                                       "the mode 'a' can go on after that");
    }
}

bool file_drain(file *self)
{
    output *taken = &self->taken;
    notice_truncation(self);
    while (PyErr_Occurred() == NULL && check_whole(self) && taken->size + self->queue.size > 0) {
        /* The queue may grow, and so move, while the library works. */
        if (!output_append(taken, self->queue.bytes, self->queue.size)) {
            PyErr_NoMemory();
            break;
        }
        self->queue.size = 0;
        const size_t left = put(self, taken->bytes, taken->size);
        memmove(taken->bytes, taken->bytes + taken->size - left, left);
        taken->size = left;
    }
    return PyErr_Occurred() == NULL;
}

/* Drains the queue, and flushes if that has been asked for. */
static bool catch_up(file *self)
{
    while (file_drain(self) && self->wants_flush) {
        self->wants_flush = false;
        self->unflushed = 0;
        self->thread = PyEval_SaveThread();
        const ctxz_status status = ctxz_file_flush(self->handle);
        PyEval_RestoreThread(self->thread);
        if (status != CTXZ_OK)
            file_raise(self);
        else if (self->calls[CALL_FLUSH] != NULL)
            Py_XDECREF(PyObject_CallNoArgs(self->calls[CALL_FLUSH]));
    }
    return PyErr_Occurred() == NULL;
}

static bool flush(file *self)
{
    if (is_inside(self)) {
        self->wants_flush = true;
    } else if (file_lock(self)) {
        self->wants_flush = true;
        (void)catch_up(self);
        file_unlock(self);
    }
    return PyErr_Occurred() == NULL;
}

/*
 * A kill must not leave half a record, to which the next run's first would be joined. So a log is
 * flushed before the library would do it: between writes, and if it can be, between lines.
 */
static bool is_flush_due(const file *self, size_t size)
{
    const size_t limit = self->ends_line ? LOG_BATCH_MAX / 2 : LOG_BATCH_MAX;
    return self->is_log && self->unflushed > 0 && self->unflushed + size >= limit;
}

static void count(file *self, const uint8_t *bytes, size_t size)
{
    self->written += size;
    self->unflushed += size;
    self->ends_line = size > 0 ? bytes[size - 1] == '\n' : self->ends_line;
}

static void write_through(file *self, const uint8_t *bytes, size_t size)
{
    if (!file_lock(self))
        return;
    if (file_drain(self)) {
        const size_t left = put(self, bytes, size);
        /* Half a record is worse than a whole one, so the rest waits for the next call. */
        if (left < size) {
            count(self, bytes, size);
            self->lost = self->lost || !output_append(&self->taken, bytes + size - left, left);
        }
        (void)catch_up(self);
    }
    file_unlock(self);
}

PyObject *file_write(PyObject *object, PyObject *argument)
{
    file *self = (file *)object;
    Py_buffer data;
    if (!view_bytes(argument, &data))
        return NULL;
    const size_t size = (size_t)data.len;
    /* The file may be closed by another thread during that flush. */
    if (check_writable(self) &&
        (!is_flush_due(self, size) || (flush(self) && check_writable(self)))) {
        if (self->queue.size + size > QUEUE_SIZE && !is_inside(self))
            write_through(self, data.buf, size);
        else if (output_append(&self->queue, data.buf, size))
            count(self, data.buf, size);
        else
            PyErr_NoMemory();
    }
    PyBuffer_Release(&data);
    return PyErr_Occurred() == NULL ? PyLong_FromSize_t(size) : NULL;
}

PyObject *file_flush(PyObject *object, PyObject *unused)
{
    (void)unused;
    file *self = (file *)object;
    /* A child that merely closes what it inherited has nothing of its own to flush. */
    if (self->handle != NULL && ownership_is_foreign(&self->owner))
        Py_RETURN_NONE;
    return check_writable(self) && flush(self) ? Py_NewRef(Py_None) : NULL;
}
