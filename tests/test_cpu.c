/* Which build of a model a CPU gets. `make check-cpu-features` runs the builds on such CPUs. */
#include "coder/base.h"
#include "support/harness.h"

#if defined(__x86_64__) && CTXZ_GNU
/* Here the CPU has every feature but one. */
static const char *lacking;
#undef CTXZ_CPU_SUPPORTS
#define CTXZ_CPU_SUPPORTS(feature) (strcmp(feature, lacking) != 0)
#define CTXZ_HAVE_AVX2 1
#define CTXZ_HAVE_V128 1
#endif

#include "stream/cpu.h"

START_TEST(simd_off_selects_the_plain_build)
{
    ck_assert_int_eq(cpu_best_build(SIMD_OFF), BUILD_PLAIN);
}
END_TEST

#ifdef CTXZ_HAVE_AVX2
START_TEST(a_build_needs_every_feature_that_it_is_compiled_with)
{
    static const struct {
        const char *lacking;
        build best;
    } cpus[] = {{"sse3", BUILD_PLAIN},  {"ssse3", BUILD_PLAIN}, {"sse4.1", BUILD_V128},
                {"sse4.2", BUILD_V128}, {"popcnt", BUILD_V128}, {"avx", BUILD_V128},
                {"avx2", BUILD_V128},   {"bmi", BUILD_V128},    {"bmi2", BUILD_V128}};
    for (size_t i = 0; i < COUNT(cpus); i++) {
        lacking = cpus[i].lacking;
        ck_assert_msg(cpu_best_build(SIMD_ON) == cpus[i].best, "without %s", lacking);
    }
    lacking = "nothing";
    ck_assert_int_eq(cpu_best_build(SIMD_V128), BUILD_V128);
    ck_assert_int_eq(cpu_best_build(SIMD_OFF), BUILD_PLAIN);
    if (__builtin_cpu_supports("avx2"))
        ck_assert_int_eq(cpu_best_build(SIMD_ON), BUILD_AVX2);
}
END_TEST
#endif

void add_tests(Suite *suite)
{
    TCase *builds = add_case(suite, "builds");
    tcase_add_test(builds, simd_off_selects_the_plain_build);
#ifdef CTXZ_HAVE_AVX2
    tcase_add_test(builds, a_build_needs_every_feature_that_it_is_compiled_with);
#endif
}
