/* _ctxz.File: a ctxz_file for Python. What its source files share. */
#ifndef CTXZ_PYTHON_FILE_H
#define CTXZ_PYTHON_FILE_H

#include "binding.h"

/* Which process may write; see file_fork.c. */
typedef struct ownership {
    long process;
    unsigned long turn;
    void *shared;
    bool has_waited;
} ownership;

/* The methods of a file object, as file_io.c calls them. */
enum {
    CALL_READ,
    CALL_WRITE,
    CALL_SEEK,
    CALL_FLUSH,
    CALL_HAS_WRITER,
    CALL_IS_IDLE,
    CALL_COUNT
};

/*
 * A thread uses `handle` and `taken` only while it holds the lock. The GIL guards the other fields.
 * Python code can run while the lock is held, in a file object's methods and in signal handlers.
 */
typedef struct file {
    PyObject head;
    PyThread_type_lock lock;
    unsigned long holder;  /* of the lock, or 0 */
    PyThreadState *thread; /* the holder's, while it is in the library */

    ctxz_file *handle; /* NULL once closed */
    preset start;
    int descriptor;              /* the handle's own, or -1 if it has callbacks */
    PyObject *calls[CALL_COUNT]; /* NULL if not given */
    bool is_raw;                 /* `write` is a RawIOBase's */
    bool is_atomic;              /* `write` has written nothing when it raises */
    bool is_writer, is_log, is_closing;

    findings warned;

    output taken, queue; /* data of completed writes that the library has yet to get, in order */
    uint64_t written;
    size_t unflushed; /* the last bytes of `written` */
    bool ends_line;   /* the last write did */
    bool wants_flush;
    bool lost; /* some output may be missing, so whatever followed would decode to wrong data */
    ownership owner;
} file;

/* ---- file.c ---- */

/* Takes the lock. It raises if the file is closed, or if this thread is already inside a call. */
bool file_lock(file *self);
void file_unlock(file *self);

/* Raises the handle's error, or leaves the exception that a callback has raised. */
PyObject *file_raise(file *self);

/* ---- file_io.c ---- */

ctxz_file_io file_callbacks(file *self);

/* ---- file_write.c ---- */

PyObject *file_write(PyObject *object, PyObject *argument);
PyObject *file_flush(PyObject *object, PyObject *unused);

/* Hands the library all completed writes. The caller holds the lock. */
bool file_drain(file *self);

/* ---- file_fork.c ---- */

bool ownership_start(ownership *owner);
void ownership_end(ownership *owner);

/* Whether the file is another process's, which has to finish it. */
bool ownership_is_foreign(const ownership *owner);

/* Before each change. It raises unless this process may write. `is_idle`: the lock is free. */
bool ownership_claim(ownership *owner, bool is_idle);

#endif
