/* Makes a round trip through zlib's API, and prints what kind of stream it saw. */
#include <stdio.h>
#include <string.h>
#include <zlib.h>

#define ZLIB_HEADER_SIZE 2
#define RESERVED_BLOCK_TYPE 0x06

int main(void)
{
    static const Bytef text[] = "to be, or not to be, or not to be";
    Bytef packed[128], back[sizeof text];
    uLongf packed_size = sizeof packed, back_size = sizeof back;
    if (compress(packed, &packed_size, text, sizeof text) != Z_OK ||
        uncompress(back, &back_size, packed, packed_size) != Z_OK || back_size != sizeof text ||
        memcmp(back, text, sizeof text) != 0)
        return 1;
    const int type = packed[ZLIB_HEADER_SIZE] & RESERVED_BLOCK_TYPE;
    puts(type == RESERVED_BLOCK_TYPE ? "ctxz" : "deflate");
    return 0;
}
