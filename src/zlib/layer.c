/* Finding the system's zlib, and telling its states from the layer's. */
#include "layer.h"

#include <dlfcn.h>
#include <pthread.h>
#include <stdlib.h>

static const char tags[STATE_KINDS];
static real_zlib functions;
static pthread_mutex_t copying = PTHREAD_MUTEX_INITIALIZER;
static void *_Atomic lent_for_copy;

/* The layer is linked against zlib, so that is loaded. */
static void find_functions(void)
{
    void *library = dlopen("libz.so.1", RTLD_LAZY | RTLD_NOLOAD);
#define X(name) \
    functions.name = (__typeof__(name) *)dlsym(library != NULL ? library : RTLD_NEXT, #name);
    REAL_FUNCTIONS(X)
#undef X
    (void)dlerror(); /* a missing function is not the program's error */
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

void *state_lend_shared(z_streamp strm, state_kind kind)
{
    (void)pthread_mutex_lock(&copying);
    lent_for_copy = state_find(strm, kind);
    return state_lend(strm, kind);
}

void state_reclaim_shared(void *state)
{
    state_reclaim(state);
    lent_for_copy = NULL;
    (void)pthread_mutex_unlock(&copying);
}

/*
 * A thread that was copying is gone from the child. Taking the lock before the fork instead could
 * deadlock, since its holder calls allocators that have fork handlers of their own.
 */
static void recover_after_fork(void)
{
    state_reclaim(lent_for_copy);
    lent_for_copy = NULL;
    (void)pthread_mutex_init(&copying, NULL);
}

/* Looking functions up takes the loader's lock, which is best done before there are threads. */
__attribute__((constructor)) static void prepare_process(void)
{
    (void)real();
    (void)pthread_atfork(NULL, NULL, recover_after_fork);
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
