/* kinds DIR [SIZE [SEED]]: writes every kind of tests/support/kinds.h as a file, of 1 MB. */
#include "support/kinds.h"

#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv)
{
    if (argc < 2 || argc > 4) {
        fputs("usage: kinds DIR [SIZE [SEED]]\n", stderr);
        return 2;
    }
    const size_t size = argc > 2 ? strtoul(argv[2], NULL, 10) : 1000000;
    const uint64_t seed = argc > 3 ? strtoull(argv[3], NULL, 10) : 1;
    for (size_t i = 0; i < kind_count(); i++) {
        char path[FILENAME_MAX];
        snprintf(path, sizeof path, "%s/%s", argv[1], kind_name(i));
        bytes data = kind_generate(i, size, seed);
        const bool written = bytes_write_file(data, path);
        bytes_free(&data);
        if (!written) {
            perror(path);
            return 1;
        }
    }
    return 0;
}
