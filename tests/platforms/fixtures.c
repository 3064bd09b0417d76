/* Prints the definitions that fixtures.h declares. */
#include "support/variants.h"

#include <stdio.h>

#define SAMPLES_SIZE 60000
#define MESSAGES_SIZE 12000
#define PROFILE_SIZE 32768

static void print_fixture(const char *name, bytes content)
{
    printf("static const _Alignas(4) uint8_t %s[] = {0", name);
    for (size_t i = 0; i < content.size; i++)
        printf(",%s%u", i % 20 == 0 ? "\n" : "", content.data[i]);
    printf("};\nconst fixture fixture_%s = {%s + 1, %zu};\n", name, name, content.size);
}

static void print_profile(bytes samples)
{
    static size_t sizes[SAMPLES_SIZE];
    static uint8_t profile[PROFILE_SIZE];
    size_t count = 0, size = sizeof profile;
    for (size_t i = 0; i < samples.size; i++) {
        sizes[count]++;
        count += samples.data[i] == '\n';
    }
    const ctxz_options options = spec_options("auto:mem=%zu", size);
    require(ctxz_train(&options, samples.data, sizes, count, profile, &size) == CTXZ_OK,
            "training failed");
    print_fixture("profile", (bytes){.data = profile, .size = size});
}

static void print_stream(const char *name, const char *spec, bytes data)
{
    const ctxz_options options = spec_options("%s", spec);
    bytes stream = encode_all(&options, (bytes){.data = data.data, .size = 100}, WHOLE);
    print_fixture(name, stream);
    bytes_free(&stream);
}

int main(void)
{
    bytes all = generate(DATA_MESSAGES, SAMPLES_SIZE + MESSAGES_SIZE, 1);
    puts("#include \"fixtures.h\"");
    print_fixture("messages", bytes_from(all, SAMPLES_SIZE));
    print_profile((bytes){.data = all.data, .size = SAMPLES_SIZE});
    print_stream("paper", "o0", all);
    print_stream("retired", "auto:mem=16K,compat=1.0", all);
    bytes_free(&all);
    return 0;
}
