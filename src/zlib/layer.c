/* Finding the system's zlib, and telling its states from the layer's. */
#include "layer.h"

#include <dlfcn.h>
#include <pthread.h>
#include <stdlib.h>

static const char tags[STATE_KINDS];
static real_zlib functions;
static pthread_mutex_t copying = PTHREAD_MUTEX_INITIALIZER;

/* The layer is linked against zlib 1.2.9 or later, so it is loaded and has all of these. */
static void find_functions(void)
{
    void *library = dlopen("libz.so.1", RTLD_LAZY | RTLD_NOLOAD);
#define X(name) \
    functions.name = (__typeof__(name) *)dlsym(library != NULL ? library : RTLD_NEXT, #name);
    REAL_FUNCTIONS(X)
#undef X
}

const real_zlib *real(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    (void)pthread_once(&once, find_functions);
    return &functions;
}

void *state_find(z_const z_stream *strm, state_kind kind)
{
    if (strm == NULL || strm->zalloc == NULL || strm->zfree == NULL || strm->state == NULL)
        return NULL;
    layer_state *state = (layer_state *)strm->state;
    return state->tag == &tags[kind] && state->owner == strm ? state : NULL;
}

void state_attach(layer_state *state, z_streamp strm, state_kind kind, struct internal_state *real)
{
    *state = (layer_state){.tag = &tags[kind], .owner = strm, .real = real};
    state_reclaim(state);
}

void state_detach(layer_state *state)
{
    state->owner->state = state->real;
    state->tag = NULL;
}

void *state_lend(z_streamp strm, state_kind kind)
{
    layer_state *state = state_find(strm, kind);
    if (state != NULL)
        strm->state = state->real;
    return state;
}

void state_reclaim(void *state)
{
    if (state != NULL)
        ((layer_state *)state)->owner->state = state;
}

void copy_lock(void)
{
    (void)pthread_mutex_lock(&copying);
}

void copy_unlock(void)
{
    (void)pthread_mutex_unlock(&copying);
}

bool abi_matches(const char *version, int stream_size)
{
    return version != NULL && version[0] == ZLIB_VERSION[0] && stream_size == (int)sizeof(z_stream);
}

static voidpf default_allocate(voidpf opaque, uInt items, uInt size)
{
    (void)opaque;
    return malloc((size_t)items * size);
}

static void default_release(voidpf opaque, voidpf address)
{
    (void)opaque;
    free(address);
}

void stream_default_allocator(z_streamp strm)
{
    if (strm->zalloc == NULL) {
        strm->zalloc = default_allocate;
        strm->opaque = NULL;
    }
    if (strm->zfree == NULL)
        strm->zfree = default_release;
}

void *stream_allocate(void *opaque, size_t size)
{
    const z_stream *strm = opaque;
    return size == (uInt)size ? strm->zalloc(strm->opaque, 1, (uInt)size) : NULL;
}

void stream_release(void *opaque, void *address)
{
    const z_stream *strm = opaque;
    if (address != NULL)
        strm->zfree(strm->opaque, address);
}

int stream_fail(z_streamp strm, int status, const char *message)
{
    strm->msg = (char *)(message != NULL ? message : zError(status));
    return status;
}
