/* Decodes one side's output in a measurement, as its receiver would, and drops the data. */
#ifndef CTXZ_ZLIB_READER_H
#define CTXZ_ZLIB_READER_H

#include "tally.h"
#include "wrapper.h"

typedef struct reader {
    z_stream strm;
    tally_work *work;
    const real_zlib *zlib; /* the system's functions or the layer's */
    bool is_raw;
    int status;        /* decoding goes on while this is Z_OK */
    Bytef *dictionary; /* kept until a zlib header asks for it */
    size_t dictionary_size;
    Bytef *room;
} reader;

/* With no `limits`, it reads real deflate alone. False for lack of memory; reader_end is still due.
 */
bool reader_init(reader *r, const deflate_settings *settings, const ctxz_options *limits,
                 tally_work *work);
bool reader_copy(reader *copy, reader *r);

void reader_reset(reader *r);
void reader_end(reader *r);
void reader_set_dictionary(reader *r, const Bytef *dictionary, uInt size);

/* False if these bytes, or earlier ones, did not decode. */
bool reader_take(reader *r, const Bytef *packed, size_t size);

#endif
