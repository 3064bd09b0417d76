#include "harness.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define TIMEOUT_SECONDS 300

TCase *add_case(Suite *suite, const char *name)
{
    TCase *added = tcase_create(name);
    tcase_set_timeout(added, TIMEOUT_SECONDS);
    suite_add_tcase(suite, added);
    return added;
}

static void use_no_profile(void)
{
    use_profile(0);
}

static void use_fastest_profile(void)
{
    use_profile(1);
}

static void use_lzhuff_profile(void)
{
    use_profile(LZHUFF_PROFILE);
}

static void use_default_profile(void)
{
    use_profile(6);
}

static void add_for_variants(Suite *suite, const TTest *const tests[], size_t count,
                             size_t variants)
{
    for (size_t variant = 0; variant < variants; variant++) {
        TCase *added = add_case(suite, variant_name(variant));
        const unsigned level = variant_profile_level(variant);
        if (level > 0)
            tcase_add_unchecked_fixture(added,
                                        level == 1                ? use_fastest_profile
                                        : level == LZHUFF_PROFILE ? use_lzhuff_profile
                                                                  : use_default_profile,
                                        use_no_profile);
        for (size_t i = 0; i < count; i++)
            tcase_add_loop_test(added, tests[i], (int)variant, (int)variant + 1);
    }
}

void add_for_each_model(Suite *suite, const TTest *const tests[], size_t count)
{
    add_for_variants(suite, tests, count, model_count());
}

void add_for_each_variant(Suite *suite, const TTest *const tests[], size_t count)
{
    add_for_variants(suite, tests, count, variant_count());
}

static bool is_set(const char *variable)
{
    const char *value = getenv(variable);
    return value && *value;
}

bool is_quick(void)
{
    return is_set("QUICK");
}

size_t effort(size_t amount)
{
    return is_quick() ? amount / 8 : amount;
}

bool have_corpus(void)
{
    static bool said;
    if (!is_set("CORPUS") && !said)
        puts("corpus: skipped, as CORPUS is not set: the checks on real data");
    said = true;
    fflush(stdout);
    return is_set("CORPUS");
}

bytes corpus_file(const char *name)
{
    char path[FILENAME_MAX];
    snprintf(path, sizeof path, "%s/%s", getenv("CORPUS"), name);
    bytes file = {0};
    ck_assert_msg(bytes_read_file(&file, path), "cannot read %s", path);
    return file;
}

int main(int argc, char **argv)
{
    (void)argc;
#ifdef UNDER_MSAN
    /* libcheck is not instrumented, so what it passes to libc would look uninitialised. */
    __msan_scoped_disable_interceptor_checks();
#endif
    const char *slash = strrchr(argv[0], '/');
    Suite *suite = suite_create(slash ? slash + 1 : argv[0]);
    add_tests(suite);
    SRunner *runner = srunner_create(suite);
    srunner_run_all(runner, CK_ENV);
    const int failed = srunner_ntests_failed(runner);
    srunner_free(runner);
    return failed == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
