#include "support/harness.h"

START_TEST(text_comes_back)
{
    const ctxz_options options = spec_options("o0");
    for (int kind = 0; kind < DATA_KINDS; kind++) {
        bytes text = generate((data_kind)kind, 10000, 1);
        ck_assert_uint_le(round_trip(&options, text, RAGGED(1)), ctxz_bound(&options, text.size));
        bytes_free(&text);
    }
}
END_TEST

void add_tests(Suite *suite)
{
    tcase_add_test(add_case(suite, "text"), text_comes_back);
}
