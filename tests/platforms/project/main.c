/* A program that uses ctxz from another build system. */
#include <ctxz.h>
#include <stdio.h>
#include <string.h>

int main(void)
{
    const char text[] = "one, two, three; one, two, three; one, two, three; one, two, three";
    char packed[200], back[sizeof text];
    size_t packed_size = sizeof packed, size = sizeof back;
    if (ctxz_compress(NULL, text, sizeof text, packed, &packed_size) != CTXZ_OK ||
        ctxz_decompress(NULL, packed, packed_size, back, &size) != CTXZ_OK)
        return 1;
    if (size != sizeof text || memcmp(back, text, size) != 0)
        return 1;
    puts(ctxz_version());
    return 0;
}
