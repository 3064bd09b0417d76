/* What the files of the extension module ctxz._ctxz share. */
#ifndef CTXZ_PYTHON_BINDING_H
#define CTXZ_PYTHON_BINDING_H

/* 3.11 is the first release whose stable ABI has the buffer protocol. */
#define Py_LIMITED_API 0x030B0000
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "ctxz.h"

/*
 * Work on this many bytes takes microseconds, so it keeps the GIL: handing that over costs a
 * short message a tenth of its time, and a whole switch interval if another thread is waiting.
 */
#define BRIEF_SIZE 2048

#define METHOD(function) ((PyCFunction)(void (*)(void))(function))

/* ---- module.c ---- */

typedef struct module_state {
    PyObject *compressor, *decompressor, *profile, *profile_set, *file; /* the types */
} module_state;

/* Raises the exception for a status, and returns NULL. `cause` may be NULL. */
PyObject *raise_status(ctxz_status status, const char *cause);

/* Frees an instance of a heap type. */
void free_instance(PyObject *self);

/* ---- arguments.c ---- */

/* Views any buffer as bytes in a row. One with strides is copied. */
bool view_bytes(PyObject *object, Py_buffer *view);

/* The buffer as a bytes object, which no thread can change. */
PyObject *freeze_bytes(PyObject *object);

/* For a method that takes `data` by position, then perhaps one argument by position or name. */
bool unpack_call(PyObject *const *args, Py_ssize_t count, PyObject *names, const char *name,
                 PyObject **second);

/* What a stream starts from. The references are owned, and NULL if nothing was given. */
typedef struct preset {
    PyObject *dictionary, *profile;
    const char *dictionary_bytes;
    size_t dictionary_size;
    const ctxz_profile *profiles; /* inside `profile`, which is a Profile or a ProfileSet */
    size_t profile_count;
} preset;

/* Reads (spec=None, **keys). With a `start`, keys include `dictionary` and `profile`. */
bool parse_options(const module_state *state, PyObject *args, PyObject *keys, ctxz_options *options,
                   preset *start);

/* ---- output.c ---- */

/* A result that grows without the GIL. A short one needs no allocation. */
typedef struct output {
    uint8_t *bytes;
    size_t size, capacity;
    uint8_t first[2 * BRIEF_SIZE]; /* aligned for size_t */
} output;

void output_start(output *out);

/* Makes the capacity at least `capacity`. */
bool output_reserve(output *out, size_t capacity);

/* Points the stream at the room that is left, within `limit`. It doubles a full buffer. */
bool output_offer(output *out, ctxz_stream *stream, size_t limit);

bool output_append(output *out, const void *bytes, size_t size);
void output_free(output *out);

/* Frees the buffer. Returns its bytes, or raises if the status is an error. */
PyObject *output_finish(output *out, ctxz_status status, const char *cause);

/* ---- coder.c ---- */

/*
 * The head of a Compressor or a Decompressor. Its stream and the fields after the head are used
 * only between coder_enter and coder_leave, where no Python code runs.
 */
typedef struct coder {
    PyObject head;
    PyThread_type_lock lock;
    size_t users; /* threads that hold the lock or wait for it; the GIL guards this count */
    preset start;
    ctxz_stream stream;
} coder;

/* An instance with a lock and no stream. It shares the preset of `like`, unless that is NULL. */
coder *coder_new(PyTypeObject *type, const coder *like);
void coder_dealloc(PyObject *object);

/*
 * Gives the calling thread the sole use of the coder. If `brief` and no other thread is using it,
 * keeping the GIL is enough, and the result is NULL. Otherwise it takes the lock and releases the
 * GIL. A thread that got NULL may call it again, to release the GIL after all.
 */
PyThreadState *coder_enter(coder *self, bool brief);
void coder_leave(coder *self, PyThreadState *thread);

/* __copy__ and __deepcopy__. */
PyObject *coder_copy_by_method(PyObject *self, PyObject *memo);

/* ---- packet.c ---- */

/* The type of ctxz_profiles_encode and ctxz_profiles_decode. */
typedef ctxz_status packet_function(const ctxz_profile *profiles, size_t count, const void *in,
                                    size_t in_size, void *out, size_t *out_size, const char **why);

PyObject *convert_packet(packet_function *code, const ctxz_profile *profiles, size_t count,
                         PyObject *argument);

/* ---- reader.c ---- */

/* What a reader has already warned of. */
typedef struct findings {
    bool unfinished, garbage;
} findings;

/* The result points into both arguments. */
ctxz_file_options file_options(const ctxz_options *options, const preset *start);

/* Raises the error that `info` describes, and returns NULL. */
PyObject *raise_file_error(const ctxz_file_info *info);

/* False if a warning was raised as an error. */
bool warn_of_findings(const ctxz_file_info *info, findings *warned);

PyObject *read_whole(PyObject *module, PyObject *args, PyObject *keys);

/* ---- The types ---- */

extern PyType_Spec compressor_spec, decompressor_spec, profile_spec, profile_set_spec, file_spec;

/* zlib's values, so that its constants work too. */
typedef enum flush_mode {
    MODE_NO_FLUSH = 0,
    MODE_SYNC_FLUSH = 2,
    MODE_FULL_FLUSH = 3,
    MODE_FINISH = 4
} flush_mode;

const ctxz_profile *profile_parsed(PyObject *self);
const ctxz_profile *profile_set_parsed(PyObject *object, size_t *count);
PyObject *profile_train(PyObject *module, PyObject *args, PyObject *keys);

#endif
