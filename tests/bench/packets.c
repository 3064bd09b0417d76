/* Codecs that take each piece in one call, with nothing carried over from the piece before. */
#include "trained.h"

/* *size is the room on entry and the bytes written on return. */
typedef bool packet_function(const job *j, bytes in, uint8_t *out, size_t *size);

static void run_packets(const codec *c, job *j, packet_function *code)
{
    size_t start = 0;
    for (size_t i = 0; i < j->sample->count; i++) {
        size_t size = j->room - j->out.size;
        if (!code(j, (bytes){j->in.data + start, j->in_ends[i] - start}, j->out.data + j->out.size,
                  &size))
            die("%s failed on packet %zu of %s", c->name, i, j->sample->name);
        j->out_ends[i] = j->out.size += size;
        start = j->in_ends[i];
    }
}

static bool code_ctxz(const job *j, bytes in, uint8_t *out, size_t *size)
{
    return (j->direction == ENCODE ? ctxz_packet_encode : ctxz_packet_decode)(
               j->trained, in.data, in.size, out, size) == CTXZ_OK;
}

static bool code_zstd(const job *j, bytes in, uint8_t *out, size_t *size)
{
    const zstd_contexts *z = j->trained;
    *size = j->direction == ENCODE ? ZSTD_compress2(z->encoder, out, *size, in.data, in.size)
                                   : ZSTD_decompressDCtx(z->decoder, out, *size, in.data, in.size);
    return !ZSTD_isError(*size);
}

void run_ctxz_packets(const codec *c, job *j)
{
    run_packets(c, j, code_ctxz);
}

void run_zstd_packets(const codec *c, job *j)
{
    run_packets(c, j, code_zstd);
}
