/* Telling the system's states from the layer's, and what both kinds of stream need. */
#include "os.h"

#include <stdlib.h>

static const char tags[STATE_KINDS];
static os_mutex copying = OS_MUTEX_INIT;
static void *_Atomic lent_for_copy;

/* A zlib with both names makes its compressBound call the newer, and so the layer's. */
size_t real_compress_bound(size_t size)
{
    if (real()->compressBound_z != NULL)
        return real()->compressBound_z(size);
    return size == (uLong)size ? real()->compressBound((uLong)size) : widen_bound(size);
}

unsigned real_version(void)
{
    const char *text = zlibVersion();
    unsigned version = 0;
    for (int part = 0; part < 4; part++) {
        char *end;
        version = version << 4 | (unsigned)smaller(strtoul(text, &end, 10), 15);
        text = *end == '.' ? end + 1 : end;
    }
    return version;
}

zlib_kind real_kind(void)
{
    if (strstr(zlibVersion(), "zlib-ng") != NULL)
        return ZLIB_NG;
    return real_version() >= 0x1320 ? ZLIB_1_3_2 : ZLIB_CLASSIC;
}

void *state_find(z_const z_stream *strm, state_kind kind)
{
    if (strm == NULL || strm->zalloc == NULL || strm->zfree == NULL || strm->state == NULL)
        return NULL;
    layer_state *state = (layer_state *)strm->state;
    return state->tag == &tags[kind] && state->owner == strm ? state : NULL;
}

void state_attach(layer_state *state, z_streamp strm, state_kind kind, struct internal_state *inner)
{
    *state = (layer_state){.tag = &tags[kind], .owner = strm, .inner = inner};
    strm->state = (struct internal_state *)state;
}

void state_detach(layer_state *state)
{
    state->owner->state = state->inner;
    state->tag = NULL;
}

void *state_lend(z_streamp strm, state_kind kind)
{
    layer_state *state = state_find(strm, kind);
    if (state != NULL)
        strm->state = state->inner;
    return state;
}

/* The system's state may have changed, where that zlib is itself a preloaded layer. */
void state_reclaim(void *lent)
{
    layer_state *state = lent;
    if (state != NULL && state->owner->state != lent) {
        state->inner = state->owner->state;
        state->owner->state = lent;
    }
}

void *state_lend_shared(z_streamp strm, state_kind kind)
{
    os_lock(&copying);
    lent_for_copy = state_find(strm, kind);
    return state_lend(strm, kind);
}

void state_reclaim_shared(void *state)
{
    state_reclaim(state);
    lent_for_copy = NULL;
    os_unlock(&copying);
}

/*
 * A thread that was copying is gone from the child. Taking the lock before the fork instead could
 * deadlock, since its holder calls allocators that have fork handlers of their own.
 */
static void recover_after_fork(void)
{
    state_reclaim(lent_for_copy);
    lent_for_copy = NULL;
    copying = (os_mutex)OS_MUTEX_INIT;
}

__attribute__((constructor)) static void prepare_process(void)
{
    os_after_fork(recover_after_fork);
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
