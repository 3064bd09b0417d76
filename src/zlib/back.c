/* inflateBack, as a loop around the layer's inflate, with the caller's window for its output. */
#include "layer.h"

typedef struct back_state {
    layer_state base;
    z_stream inner;
    unsigned char *window;
    uInt window_size;
} back_state;

int inflateBackInit_(z_streamp strm, int windowBits, unsigned char *window, const char *version,
                     int stream_size)
{
    if (!abi_matches(version, stream_size))
        return Z_VERSION_ERROR;
    if (strm == NULL || window == NULL || windowBits < MIN_WINDOW_BITS - 1 ||
        windowBits > MAX_WBITS)
        return Z_STREAM_ERROR;
    strm->msg = NULL;
    stream_default_allocator(strm);
    back_state *b = stream_allocate(strm, sizeof *b);
    if (b == NULL)
        return Z_MEM_ERROR;
    *b = (back_state){
        .inner = {.zalloc = strm->zalloc, .zfree = strm->zfree, .opaque = strm->opaque},
        .window = window,
        .window_size = 1U << windowBits};
    const int status = inflateInit2(&b->inner, -windowBits);
    if (status == Z_OK)
        state_attach(&b->base, strm, STATE_BACK, NULL);
    else
        stream_release(strm, b);
    return status;
}

/* Hands over what the window holds, and empties it. False if the caller refuses it. */
static bool push(back_state *b, out_func out, void *out_desc)
{
    const uInt size = b->window_size - b->inner.avail_out;
    b->inner.next_out = b->window;
    b->inner.avail_out = b->window_size;
    return size == 0 || out(out_desc, b->window, size) == 0;
}

int inflateBack(z_streamp strm, in_func in, void *in_desc, out_func out, void *out_desc)
{
    back_state *b = state_find(strm, STATE_BACK);
    if (b == NULL)
        return Z_STREAM_ERROR;
    z_streamp inner = &b->inner;
    (void)inflateReset(inner);
    inner->next_in = strm->next_in;
    inner->avail_in = strm->next_in != NULL ? strm->avail_in : 0;
    inner->next_out = b->window;
    inner->avail_out = b->window_size;

    /* Z_BUF_ERROR stands for a callback's failure; a null next_in says that it was `in`. */
    int status = Z_OK;
    while (status == Z_OK) {
        status = inflate(inner, Z_NO_FLUSH);
        if (status != Z_OK && status != Z_BUF_ERROR)
            break;
        if (inner->avail_out == 0) {
            status = push(b, out, out_desc) ? Z_OK : Z_BUF_ERROR;
        } else {
            inner->avail_in = in(in_desc, &inner->next_in);
            status = inner->avail_in > 0 ? Z_OK : Z_BUF_ERROR;
            if (status != Z_OK)
                inner->next_in = NULL;
        }
    }
    if (!push(b, out, out_desc) && status == Z_STREAM_END)
        status = Z_BUF_ERROR;
    strm->next_in = inner->next_in;
    strm->avail_in = inner->avail_in;
    strm->msg = inner->msg;
    return status;
}

int inflateBackEnd(z_streamp strm)
{
    back_state *b = state_find(strm, STATE_BACK);
    if (b == NULL)
        return Z_STREAM_ERROR;
    (void)inflateEnd(&b->inner);
    state_detach(&b->base);
    stream_release(strm, b);
    return Z_OK;
}
