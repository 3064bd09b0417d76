/* Runs a harness on the files named, without libFuzzer: for a debugger, valgrind or gcov. */
#include "draw.h"

int main(int argc, char **argv)
{
    for (int i = 1; i < argc; i++) {
        bytes input = {0};
        require(bytes_read_file(&input, argv[i]), "cannot read %s", argv[i]);
        LLVMFuzzerTestOneInput(input.data, input.size);
        bytes_free(&input);
    }
    return 0;
}
