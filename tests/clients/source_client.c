/*
 * A program in C or C++ that takes the layer from source. It packs its input in a zlib wrapper.
 *
 * Usage: source_client [MODE [SPEC]]     MODE is a number of ctxz_zlib_mode
 */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* These come before the header, and must keep their names. */
struct choices {
    int compress, deflate, gzread;
};

#include <ctxz_zlib.h>
#include <zlib.h>

#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif

/* The layer's inner functions have names like these. */
int config = 1, real = 2, encoder_init = 3;

static Bytef text[100000], packed[sizeof text + 1000], back[sizeof text];

static int read_with(const char *limits, uLong size, ctxz_header *header)
{
    int (*const by_pointer)(z_streamp, int) = inflate;
    ctxz_options options;
    z_stream first, copy;
    memset(&first, 0, sizeof first);
    assert(ctxz_options_parse(&options, limits, NULL, 0) == CTXZ_OK);
    assert(ctxz_zlib_set_limits(&first, &options) == Z_STREAM_ERROR);
    assert(inflateInit(&first) == Z_OK && ctxz_zlib_set_limits(&first, &options) == Z_OK);
    assert(inflateReset(&first) == Z_OK && inflateCopy(&copy, &first) == Z_OK);
    assert(inflateEnd(&first) == Z_OK && ctxz_zlib_get_header(&copy, header) == Z_DATA_ERROR);
    copy.next_in = packed;
    copy.avail_in = (uInt)size;
    copy.next_out = back;
    copy.avail_out = sizeof back;
    const int status = by_pointer(&copy, Z_FINISH);
    if (ctxz_zlib_get_header(&copy, header) != Z_OK)
        header = NULL;
    assert(inflateEnd(&copy) == Z_OK);
    return header != NULL ? status : -status;
}

static void use_a_file(unsigned size)
{
#ifdef _WIN32
    gzFile file = gzopen_w(L"file.gz", "w");
#else
    gzFile file = gzopen("file.gz", "w");
#endif
    assert(gzwrite(file, text, size) == (int)size && gzclose(file) == Z_OK);
    file = gzopen("file.gz", "r");
    assert(gzseek(file, 7, SEEK_SET) == 7 && gzgetc(file) == text[7] && gztell(file) == 8);
    assert(gzoffset(file) > 0 && gzclose(file) == Z_OK);
}

int main(int argc, char **argv)
{
#ifdef _WIN32
    _setmode(_fileno(stdin), _O_BINARY);
    _setmode(_fileno(stdout), _O_BINARY);
#endif
    char why[200];
    if (argc > 1 && ctxz_zlib_configure((ctxz_zlib_mode)strtol(argv[1], NULL, 10), argv[2], why,
                                        sizeof why) != Z_OK) {
        (void)fputs(why, stderr);
        return 2;
    }
    struct choices chosen;
    chosen.compress = Z_DEFAULT_COMPRESSION;
    const uLong size = (uLong)fread(text, 1, sizeof text, stdin);
    uLongf packed_size = sizeof packed;
    assert(compress2(packed, &packed_size, text, size, chosen.compress) == Z_OK);
    assert(ctxz_zlib_configure(CTXZ_ZLIB_READ, NULL, NULL, 0) == Z_STREAM_ERROR);

    /* A negative status is that of real deflate, to which limits do not apply. */
    ctxz_header header;
    const int status = read_with("max-mem=64M", packed_size, &header);
    assert(abs(status) == Z_STREAM_END && memcmp(back, text, size) == 0);
    assert(read_with("max-output=9", packed_size, &header) == (status > 0 ? Z_DATA_ERROR : status));
    use_a_file((unsigned)size);
    return fwrite(packed, 1, packed_size, stdout) != packed_size;
}
