/* Logs: resuming, continuations, and containers that stop at a flush. */
#include "support/harness.h"

#include <string.h>

#define RUNS 50

/* Fresh for each test. */
static bytes text, file, decoded;
static ctxz_stream stream;

static void set_up(void)
{
    text = generate(DATA_MESSAGES, 3000, 1);
    stream = new_decoder(NULL);
}

static void tear_down(void)
{
    bytes_free(&text);
    bytes_free(&file);
    bytes_free(&decoded);
    ctxz_end(&stream);
}

static void restart_decoder(const char *spec)
{
    const ctxz_options options = spec_options("%s", spec);
    ck_assert_int_eq(ctxz_decode_init(&stream, &options), CTXZ_OK);
    decoded.size = 0;
}

/* Decodes the containers of `in` in a row, and leaves the stream at the last one. */
static ctxz_status read_all(bytes in)
{
    for (;;) {
        const ctxz_status status = pump(&stream, in, CTXZ_RUN, &WHOLE, &decoded);
        in = bytes_from(in, (size_t)stream.total_in);
        if (status != CTXZ_STREAM_END || in.size == 0)
            return status;
        ck_assert_int_eq(ctxz_decode_next(&stream), CTXZ_OK);
    }
}

static void resume_file(void)
{
    restart_decoder("auto");
    ck_assert_int_eq(read_all(file), CTXZ_STREAM_END);
    ck_assert_int_eq(ctxz_encode_resume(&stream), CTXZ_OK);
}

/* Returns where the continuation starts. */
static size_t append(bytes data)
{
    const size_t start = file.size;
    resume_file();
    feed(&stream, data, FINISH, CTXZ_STREAM_END, &file);
    return start;
}

static void assert_fails(ctxz_status status, ctxz_status expected, const char *cause)
{
    ck_assert_int_eq(status, expected);
    ck_assert_msg(strstr(stream.msg, cause), "the message is \"%s\"", stream.msg);
}

START_TEST(a_log_written_in_many_runs_is_little_larger)
{
    const size_t size = 2000, runs = effort(RUNS);
    bytes log = generate(DATA_MESSAGES, runs * size, 2);
    file = encode_all(NULL, bytes_slice(log, 0, size), WHOLE);
    bytes latest = bytes_copy(file.data, file.size);
    for (size_t run = 1; run < runs; run++) {
        ctxz_stream writer;
        feed(&stream, latest, FINISH, CTXZ_STREAM_END, &decoded);
        ck_assert(ctxz_copy(&writer, &stream) == CTXZ_OK && ctxz_encode_resume(&writer) == CTXZ_OK);
        ck_assert_int_eq(ctxz_decode_next(&stream), CTXZ_OK);
        latest.size = 0;
        feed(&writer, bytes_slice(log, run * size, size), FINISH, CTXZ_STREAM_END, &latest);
        bytes_append(&file, latest.data, latest.size);
        ctxz_end(&writer);
    }
    ck_assert_uint_le(file.size, round_trip(NULL, log, WHOLE) * 5 / 4);
    bytes back = bytes_new(log.size);
    ck_assert_int_eq(ctxz_decompress(NULL, file.data, file.size, back.data, &back.size), CTXZ_OK);
    ck_assert(bytes_equal(back, log));
    bytes_free(&log);
    bytes_free(&latest);
    bytes_free(&back);
}
END_TEST

START_TEST(a_continuation_learns_a_last_segment_that_was_stored)
{
    bytes noise = generate(DATA_RANDOM, 200, 3);
    file = encode_all(NULL, noise, WHOLE);
    const size_t start = append(noise);
    ck_assert_uint_lt(file.size - start, noise.size / 2);
    restart_decoder("auto");
    ck_assert_int_eq(read_all(file), CTXZ_STREAM_END);
    ck_assert(bytes_equal(bytes_from(decoded, noise.size), noise));
    bytes_free(&noise);
}
END_TEST

START_TEST(a_continuation_delivers_nothing_without_its_whole_chain)
{
    file = encode_all(NULL, text, WHOLE);
    const size_t second = append(text), third = append(text);
    ctxz_header header;
    ck_assert_int_eq(ctxz_header_parse(&header, file.data + third, file.size - third), CTXZ_OK);
    ck_assert(header.is_continuation && header.memory == ctxz_decode_memory(NULL));

    restart_decoder("auto");
    assert_fails(read_all(bytes_from(file, second)), CTXZ_DATA_ERROR, "has not been read");
    ck_assert_uint_eq(decoded.size, 0);

    for (int skip = 0; skip < 2; skip++) {
        restart_decoder("auto");
        ck_assert_int_eq(read_all(bytes_slice(file, 0, second)), CTXZ_STREAM_END);
        ck_assert_int_eq(skip ? ctxz_decode_next(&stream) : ctxz_reset(&stream), CTXZ_OK);
        assert_fails(read_all(bytes_from(file, skip ? third : second)), CTXZ_DATA_ERROR,
                     skip ? "not of the one before it" : "has not been read");
        ck_assert_uint_eq(decoded.size, text.size);
    }
}
END_TEST

START_TEST(max_output_counts_all_the_streams_until_a_reset)
{
    file = encode_all(NULL, text, WHOLE);
    append(text);
    restart_decoder("max-output=5999");
    ck_assert_int_eq(read_all(file), CTXZ_LIMIT_ERROR);
    ck_assert_uint_eq(decoded.size, 5999);
    restart_decoder("max-output=6000");
    ck_assert(read_all(file) == CTXZ_STREAM_END && ctxz_reset(&stream) == CTXZ_OK);
    ck_assert_int_eq(read_all(file), CTXZ_STREAM_END);
}
END_TEST

/* A reader that does not know what comes next gives its dictionary to every container. */
START_TEST(an_early_dictionary_neither_spoils_nor_mistakes_a_kept_model)
{
    const bytes dictionary = bytes_slice(text, 0, 1000);
    bytes first = encode_all(NULL, text, (pacing){.dictionary = dictionary});
    ck_assert_int_eq(ctxz_set_dictionary(&stream, dictionary.data, dictionary.size), CTXZ_OK);
    ck_assert(read_all(first) == CTXZ_STREAM_END && ctxz_encode_resume(&stream) == CTXZ_OK);
    feed(&stream, text, FINISH, CTXZ_STREAM_END, &file);

    restart_decoder("auto");
    for (int i = 0; i < 4; i++, decoded.size = 0) {
        ck_assert_int_eq(ctxz_set_dictionary(&stream, dictionary.data, dictionary.size), CTXZ_OK);
        ck_assert_int_eq(read_all(i % 2 ? file : first), CTXZ_STREAM_END);
        ck_assert(bytes_equal(decoded, text) && ctxz_decode_next(&stream) == CTXZ_OK);
    }
    bytes_free(&first);
}
END_TEST

START_TEST(a_full_flush_or_a_reset_makes_a_container_that_stands_alone)
{
    file = encode_all(NULL, text, WHOLE);
    bytes second = {0};
    resume_file();
    if (_i)
        ck_assert_int_eq(ctxz_reset(&stream), CTXZ_OK);
    else
        feed(&stream, NO_BYTES, CTXZ_FULL_FLUSH, CTXZ_OK, &second);
    feed(&stream, text, FINISH, CTXZ_STREAM_END, &second);
    ck_assert(bytes_equal(second, file));
    bytes_free(&second);
}
END_TEST

START_TEST(what_cannot_be_resumed_is_refused)
{
    const ctxz_options raw = spec_options("format=raw");
    bytes frame = encode_frame(NULL, text), bare = encode_all(&raw, text, WHOLE);
    file = encode_all(NULL, text, WHOLE);
    const bytes inputs[] = {frame, bare, bytes_slice(file, 0, 100)};
    for (size_t i = 0; i < COUNT(inputs); i++) {
        restart_decoder("auto");
        ck_assert_int_ge(read_all(inputs[i]), CTXZ_OK);
        assert_fails(ctxz_encode_resume(&stream), CTXZ_USAGE_ERROR, "resumes only");
    }
    resume_file();
    assert_fails(ctxz_set_dictionary(&stream, text.data, 9), CTXZ_USAGE_ERROR, "first");
    resume_file();
    set_buffers(&stream, text, frame);
    assert_fails(ctxz_finish_frame(&stream), CTXZ_USAGE_ERROR, "continuation");
    bytes_free(&frame);
    bytes_free(&bare);
}
END_TEST

static void write_unfinished(const char *spec)
{
    const ctxz_options options = spec_options("%s", spec);
    ctxz_stream encoder = new_encoder(&options);
    encode_more(&encoder, text, &(pacing){.flush_every = 100}, &file);
    ctxz_end(&encoder);
}

START_TEST(compat_resumes_only_what_release_1_0_reads)
{
    static const char *const specs[] = {"auto", "o0:check=1", "o0:paper=on", "compat=1.0"};
    for (size_t i = 0; i < COUNT(specs); i++) {
        file.size = 0;
        write_unfinished(specs[i]);
        restart_decoder("compat=1.0");
        ck_assert_int_eq(read_all(file), CTXZ_OK);
        ck_assert_int_eq(ctxz_encode_resume(&stream),
                         i + 1 < COUNT(specs) ? CTXZ_OPTIONS_ERROR : CTXZ_OK);
    }
    feed(&stream, NO_BYTES, FINISH, CTXZ_STREAM_END, &file);
    restart_decoder("compat=1.0");
    ck_assert_int_eq(read_all(file), CTXZ_STREAM_END);
    assert_fails(ctxz_encode_resume(&stream), CTXZ_OPTIONS_ERROR, "no continuation");
}
END_TEST

static const char *const loggers[] = {"auto", "compat=1.0", "level=1,compat=1.0", "ppmc",
                                      "check=1"};

START_TEST(a_container_after_a_flush_is_not_taken_for_data)
{
    write_unfinished(loggers[_i]);
    const size_t cut = file.size;
    write_unfinished(loggers[_i]);
    assert_fails(read_all(file), CTXZ_TRUNCATED_ERROR, "another begins");
    ck_assert(stream.total_in == cut && bytes_equal(decoded, text));

    restart_decoder("auto");
    ck_assert_int_eq(read_all(bytes_slice(file, 0, cut)), CTXZ_OK);
    ck_assert_int_eq(ctxz_decode_next(&stream), CTXZ_OK);
    ck_assert_int_eq(read_all(bytes_from(file, cut)), CTXZ_OK);
    ck_assert(bytes_equal(bytes_from(decoded, text.size), text));
}
END_TEST

START_TEST(truncation_is_named_alone_only_where_it_is_known)
{
    bytes frame = encode_frame(NULL, text);
    assert_fails(pump(&stream, bytes_slice(frame, 0, 100), FINISH, &WHOLE, &decoded),
                 CTXZ_TRUNCATED_ERROR, "is truncated:");
    for (int checked = 0; checked < 2; checked++) {
        file.size = 0;
        write_unfinished(checked ? "check=2" : "auto");
        restart_decoder("auto");
        assert_fails(pump(&stream, file, FINISH, &WHOLE, &decoded), CTXZ_TRUNCATED_ERROR,
                     checked ? "truncated at a flush" : "truncated or corrupt");
    }
    bytes_free(&frame);
}
END_TEST

void add_tests(Suite *suite)
{
    TCase *logs = add_case(suite, "logs");
    tcase_add_checked_fixture(logs, set_up, tear_down);
    tcase_add_test(logs, a_log_written_in_many_runs_is_little_larger);
    tcase_add_test(logs, a_continuation_learns_a_last_segment_that_was_stored);
    tcase_add_test(logs, a_continuation_delivers_nothing_without_its_whole_chain);
    tcase_add_test(logs, max_output_counts_all_the_streams_until_a_reset);
    tcase_add_test(logs, an_early_dictionary_neither_spoils_nor_mistakes_a_kept_model);
    tcase_add_loop_test(logs, a_full_flush_or_a_reset_makes_a_container_that_stands_alone, 0, 2);
    tcase_add_test(logs, what_cannot_be_resumed_is_refused);
    tcase_add_test(logs, compat_resumes_only_what_release_1_0_reads);
    tcase_add_loop_test(logs, a_container_after_a_flush_is_not_taken_for_data, 0, COUNT(loggers));
    tcase_add_test(logs, truncation_is_named_alone_only_where_it_is_known);
}
