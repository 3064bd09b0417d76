/* htscodecs: a file in one call. */
#include "codec.h"

#include <htscodecs/arith_dynamic.h>
#include <htscodecs/rANS_static4x16.h>

typedef unsigned char *block_encoder(unsigned char *in, unsigned in_size, unsigned char *out,
                                     unsigned *out_size, int order);
typedef unsigned char *block_decoder(unsigned char *in, unsigned in_size, unsigned char *out,
                                     unsigned *out_size);

static void run_block(const codec *c, job *j, block_encoder *encode, block_decoder *decode,
                      int order)
{
    const bool encoding = j->direction == ENCODE;
    unsigned size = (unsigned)(encoding ? j->room : j->sample->content.size);
    if ((encoding ? encode(j->in.data, (unsigned)j->in.size, j->out.data, &size, order)
                  : decode(j->in.data, (unsigned)j->in.size, j->out.data, &size)) == NULL)
        die("%s failed on %s", c->name, j->sample->name);
    j->out.size = j->out_ends[0] = size;
}

void run_arith(const codec *c, job *j)
{
    run_block(c, j, arith_compress_to, arith_uncompress_to, c->level);
}

void run_rans(const codec *c, job *j)
{
    run_block(c, j, rans_compress_to_4x16, rans_uncompress_to_4x16, c->level | RANS_ORDER_X32);
}
