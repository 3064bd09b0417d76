/*
 * What a test program includes. It defines add_tests, and the harness supplies main:
 *
 *     START_TEST(text_comes_back)
 *     {
 *         const ctxz_options options = spec_options("o0");
 *         bytes text = generate(DATA_TEXT, 10000, 1);
 *         ck_assert_uint_lt(round_trip(&options, text, RAGGED(1)), text.size);
 *         bytes_free(&text);
 *     }
 *     END_TEST
 *
 *     void add_tests(Suite *suite)
 *     {
 *         tcase_add_test(add_case(suite, "text"), text_comes_back);
 *     }
 *
 * Tests also run under valgrind and the sanitizers, so they stay short and free what they take.
 */
#ifndef CTXZ_TESTS_HARNESS_H
#define CTXZ_TESTS_HARNESS_H

#include <check.h>

#include "drive.h"
#include "variants.h"

void add_tests(Suite *suite);

/* A new case of the suite, with a timeout that only a hang reaches. */
TCase *add_case(Suite *suite, const char *name);

/* Adds the tests once for every model, in a case of that name, with _i as the model's index. */
void add_for_each_model(Suite *suite, const TTest *const tests[], size_t count);

/* The same for every variant, with current_profile set where the variant has one. */
void add_for_each_variant(Suite *suite, const TTest *const tests[], size_t count);

/* QUICK is set under valgrind and the slower sanitizers; effort is then an eighth of `amount`. */
bool is_quick(void);
size_t effort(size_t amount);

/* Whether CORPUS names a directory. If not, it says once that checks are skipped. */
bool have_corpus(void);

/* A file under it, such as "calgary/book1". */
bytes corpus_file(const char *name);

#endif
