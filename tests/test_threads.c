/* Separate streams on separate threads. It is ThreadSanitizer that would see a race. */
#include "support/harness.h"

#include <pthread.h>

#define THREADS 3

typedef struct job {
    const ctxz_options *options;
    const ctxz_stream *primed;
    bytes data, packed;
} job;

static void *work(void *argument)
{
    job *j = argument;
    round_trip(j->options, j->data, WHOLE);
    ctxz_stream encoder;
    require(ctxz_copy(&encoder, j->primed) == CTXZ_OK, "no copy");
    feed(&encoder, j->data, FINISH, CTXZ_STREAM_END, &j->packed);
    ctxz_end(&encoder);
    return NULL;
}

START_TEST(threads_share_options_and_a_stream_to_copy)
{
    const ctxz_options options = smallest_options((size_t)_i);
    bytes data = generate(DATA_MIXED, effort(16000), 1);
    ctxz_stream primed = new_encoder(&options);
    const bytes dictionary = bytes_slice(data, 0, current_profile ? 0 : 100);
    if (dictionary.size > 0)
        ck_assert_int_eq(ctxz_set_dictionary(&primed, dictionary.data, dictionary.size), CTXZ_OK);
    job jobs[THREADS];
    pthread_t threads[THREADS];
    for (size_t i = 0; i < THREADS; i++) {
        jobs[i] = (job){&options, &primed, data, NO_BYTES};
        ck_assert_int_eq(pthread_create(&threads[i], NULL, work, &jobs[i]), 0);
    }
    bytes expected = encode_all(&options, data, (pacing){.dictionary = dictionary});
    for (size_t i = 0; i < THREADS; i++) {
        ck_assert_int_eq(pthread_join(threads[i], NULL), 0);
        ck_assert(bytes_equal(jobs[i].packed, expected));
        bytes_free(&jobs[i].packed);
    }
    ctxz_end(&primed);
    bytes_free(&data);
    bytes_free(&expected);
}
END_TEST

void add_tests(Suite *suite)
{
    add_for_each_variant(suite, &threads_share_options_and_a_stream_to_copy, 1);
}
