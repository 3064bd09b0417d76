#include "file_fixtures.h"

#include "drive.h"

#include <stdio.h>
#include <string.h>

#define PIECE_SIZE 600
#define SEAL_SIZE 2000 /* more than a segment at mem=64K */

typedef enum ending {
    FINISHED,
    FRAMED,
    KILLED /* after the last line's flush */
} ending;

typedef struct maker {
    file_fixtures *all;
    file_fixture *now;
    ctxz_stream stream;
    size_t last_flush, last_line; /* where the last line begins, in the file and in the data */
    uint64_t seed;
} maker;

static void begin(maker *m, const char *name, ctxz_status status, ctxz_verdict verdict)
{
    require(m->all->count < FILE_FIXTURES_MAX, "too many fixtures");
    m->now = &m->all->at[m->all->count++];
    *m->now = (file_fixture){.needs = "-", .status = status, .verdict = verdict};
    snprintf(m->now->name, sizeof m->now->name, "%s", name);
}

static void begin_good(maker *m, const char *name)
{
    begin(m, name, CTXZ_STREAM_END, CTXZ_VERDICT_GOOD);
}

static void begin_bad(maker *m, const char *name)
{
    begin(m, name, CTXZ_DATA_ERROR, CTXZ_VERDICT_DAMAGED);
}

static void start_stream(maker *m, const char *spec)
{
    ctxz_options options = spec_options("%s", spec);
    (void)ctxz_options_set_text(&options, "mem", "64K", NULL, 0);
    require(ctxz_encode_init(&m->stream, &options) == CTXZ_OK, "no encoder for a fixture");
}

/* Ends the stream that has been started, with the data: by lines if it is to be killed. */
static void add_data(maker *m, bytes data, ending how)
{
    file_fixture *f = m->now;
    ctxz_stream *s = &m->stream;
    bytes room = bytes_new(2 * data.size + 1000);
    s->next_out = room.data;
    s->avail_out = room.size;
    s->next_in = data.data;
    for (size_t at = 0; how == KILLED && at < data.size;) {
        m->last_flush = f->file.size + room.size - s->avail_out;
        m->last_line = f->data.size + at;
        at += s->avail_in = bytes_line(data, at).size;
        require(ctxz_process(s, CTXZ_FLUSH) == CTXZ_OK, "no flush");
    }
    s->avail_in = how == KILLED ? 0 : data.size;
    if (how != KILLED)
        require((how == FRAMED ? ctxz_finish_frame(s) : ctxz_finish(s)) == CTXZ_STREAM_END,
                "no end");
    bytes_append(&f->file, room.data, room.size - s->avail_out);
    bytes_append(&f->data, data.data, data.size);
    f->verified += how == KILLED ? 0 : data.size;
    bytes_free(&room);
}

/* Whole lines that no other piece has. */
static void add_lines(maker *m, ending how)
{
    bytes text = generate(DATA_MESSAGES, PIECE_SIZE, ++m->seed);
    while (text.data[text.size - 1] != '\n')
        text.size--;
    add_data(m, text, how);
    bytes_free(&text);
}

static void add(maker *m, const char *spec, ending how)
{
    start_stream(m, spec);
    add_lines(m, how);
}

/* Adds a member that no reader gets as far as. */
static void add_unread(maker *m, ending how)
{
    const file_fixture before = *m->now;
    add(m, "auto", how);
    m->now->data.size = before.data.size;
    m->now->verified = before.verified;
}

static void add_zeros(maker *m, size_t count)
{
    while (count-- > 0)
        bytes_append(&m->now->file, "", 1);
}

/* Turns the stream into the encoder of a continuation of the file so far. */
static void resume(maker *m)
{
    ctxz_stream *s = &m->stream;
    bytes room = bytes_new(m->now->data.size + 1);
    require(ctxz_decode_init(s, NULL) == CTXZ_OK, "no decoder");
    s->next_in = m->now->file.data;
    s->avail_in = m->now->file.size;
    s->next_out = room.data;
    s->avail_out = room.size;
    while (ctxz_process(s, CTXZ_RUN) == CTXZ_STREAM_END && s->avail_in > 0)
        (void)ctxz_decode_next(s);
    require(ctxz_encode_resume(s) == CTXZ_OK, "no continuation");
    bytes_free(&room);
}

/* Cuts the last line's flush short, so that the line is not delivered. */
static void tear(maker *m)
{
    m->now->file.size = m->last_flush + 2;
    m->now->data.size = m->last_line;
}

/* One line that is stored: noise, with `inner` in its middle. */
static void add_stored(maker *m, bytes inner, ending how)
{
    bytes line = generate(DATA_RANDOM, 300, ++m->seed),
          rest = generate(DATA_RANDOM, 300, ++m->seed);
    for (size_t i = 0; i < line.size; i++) {
        line.data[i] |= line.data[i] == '\n';
        rest.data[i] |= rest.data[i] == '\n';
    }
    bytes_append(&line, inner.data, inner.size);
    bytes_append(&line, rest.data, rest.size);
    start_stream(m, "auto");
    add_data(m, line, how);
    bytes_free(&line);
    bytes_free(&rest);
}

/* A stream whose coded bytes hold zeros and a whole container, as only a crafted input's do. */
static void add_crafted(maker *m, bytes inner)
{
    bytes noise = generate(DATA_RANDOM, 4000, 1), crafted = NO_BYTES;
    bytes equal = generate(DATA_EQUAL, 4000, 1);
    const ctxz_options options = spec_options("o0:segment=4K");
    bytes packed = encode_all(&options, equal, WHOLE);
    /* Any payload decodes to something. Coding that again gives the same bytes, as far as it goes.
     */
    bytes_append(&crafted, packed.data, 20);
    bytes_append(&crafted, "\0\0\0\0\0\0\0\0\0\0", 10);
    bytes_append(&crafted, inner.data, inner.size);
    bytes_append(&crafted, noise.data, noise.size);
    bytes plain = bytes_new(equal.size);
    ctxz_stream *s = &m->stream;
    require(ctxz_decode_init(s, NULL) == CTXZ_OK, "no decoder");
    s->next_in = crafted.data;
    s->avail_in = crafted.size;
    s->next_out = plain.data;
    s->avail_out = plain.size;
    (void)ctxz_process(s, CTXZ_RUN);
    require(s->avail_out == 0 && ctxz_encode_init(s, &options) == CTXZ_OK, "nothing was crafted");
    add_data(m, plain, FINISHED);
    require(memcmp(m->now->file.data, crafted.data, 30 + inner.size) == 0, "the craft has failed");
    bytes_free(&noise);
    bytes_free(&plain);
    bytes_free(&crafted);
    bytes_free(&equal);
    bytes_free(&packed);
}

static void make_good(maker *m)
{
    begin_good(m, "good-empty");
    start_stream(m, "auto");
    add_data(m, NO_BYTES, FINISHED);
    const bytes inner = m->now->file;

    begin_good(m, "good-one");
    add(m, "auto", FINISHED);

    begin_good(m, "good-members");
    add(m, "auto:level=1", FINISHED);
    add(m, "auto", FRAMED);
    add(m, "auto:compat=1.0", FINISHED);
    add(m, "auto:check=2", FINISHED);

    begin_good(m, "good-frames");
    for (int i = 0; i < 4; i++)
        add(m, "auto", FRAMED);

    begin_good(m, "good-continuations");
    add(m, "auto", FINISHED);
    for (int i = 0; i < 3; i++) {
        resume(m);
        add_lines(m, FINISHED);
    }

    begin_good(m, "good-padding");
    for (size_t zeros = 1; zeros < 1000; zeros *= 8) {
        add(m, "auto", zeros == 8 ? FRAMED : FINISHED);
        add_zeros(m, zeros);
    }

    begin_good(m, "good-raw");
    add(m, "auto:format=raw", FINISHED);
    m->now->verified = 0;
    add(m, "auto", FINISHED);

    begin_good(m, "good-container-in-stored-data");
    add_stored(m, inner, FINISHED);

    begin_good(m, "good-container-in-coded-data");
    add_crafted(m, inner);

    begin_good(m, "good-dictionary");
    m->now->needs = "dictionary";
    for (int i = 0; i < 2; i++) {
        start_stream(m, "auto");
        (void)ctxz_set_dictionary(&m->stream, m->all->dictionary.data, m->all->dictionary.size);
        add_lines(m, FINISHED);
    }

    begin_good(m, "good-profiles");
    m->now->needs = "profiles";
    for (size_t i = 0; i < 3; i++) {
        start_stream(m, "auto");
        (void)ctxz_set_profile(&m->stream, &m->all->profiles[i % 2]);
        add_lines(m, FINISHED);
    }

    begin(m, "good-trailing-garbage", CTXZ_STREAM_END, CTXZ_VERDICT_GARBAGE);
    add(m, "auto", FINISHED);
    bytes_append(&m->now->file, "junkjunkjunk", 12);

    begin(m, "unfinished-container-in-stored-data", CTXZ_TRUNCATED_ERROR, CTXZ_VERDICT_UNFINISHED);
    add_stored(m, inner, KILLED);
}

/* Another member follows each of these. */
static void begin_survived(maker *m, const char *name, uint64_t unfinished)
{
    begin(m, name, CTXZ_STREAM_END, CTXZ_VERDICT_UNFINISHED);
    m->now->unfinished = unfinished;
}

static void seal_and_go_on(maker *m)
{
    add_zeros(m, SEAL_SIZE);
    add(m, "auto", FINISHED);
}

static void make_survived(maker *m)
{
    begin_survived(m, "unfinished-killed-then-whole", 1);
    add(m, "auto", KILLED);
    add(m, "auto", FINISHED);

    begin_survived(m, "unfinished-killed-zeros-whole", 1);
    add(m, "auto", KILLED);
    seal_and_go_on(m);

    begin_survived(m, "unfinished-killed-thrice", 3);
    add(m, "auto:compat=1.0", KILLED);
    add(m, "auto:level=1", KILLED);
    add(m, "auto", KILLED);
    add(m, "auto", FRAMED);

    begin_survived(m, "unfinished-killed-with-checks", 1);
    add(m, "auto:check=4", KILLED);
    m->now->verified = m->now->data.size;
    add(m, "auto", FINISHED);

    begin_survived(m, "unfinished-torn-twice-and-sealed", 2);
    for (int i = 0; i < 2; i++) {
        add(m, "auto", KILLED);
        tear(m);
        add_zeros(m, i == 0 ? SEAL_SIZE : 0);
    }
    seal_and_go_on(m);

    begin_survived(m, "unfinished-stored-data-torn-and-sealed", 1);
    add_stored(m, NO_BYTES, KILLED);
    m->now->file.size -= 100;
    m->now->data.size = 0;
    seal_and_go_on(m);

    begin_survived(m, "unfinished-trailer-torn-and-sealed", 1);
    add(m, "auto", FINISHED);
    m->now->file.size -= 10;
    m->now->verified = 0;
    seal_and_go_on(m);

    begin_survived(m, "unfinished-header-torn-and-sealed", 1);
    add(m, "auto", FINISHED);
    bytes_append(&m->now->file, "\xc7T", 2);
    seal_and_go_on(m);

    begin_survived(m, "unfinished-frame-torn-and-sealed", 1);
    add(m, "auto", FRAMED);
    m->now->file.size -= 50;
    m->now->verified = m->now->data.size = 0;
    seal_and_go_on(m);
}

static void begin_truncated(maker *m, const char *name)
{
    begin(m, name, CTXZ_TRUNCATED_ERROR, CTXZ_VERDICT_UNFINISHED);
}

static void make_truncated(maker *m)
{
    begin_truncated(m, "unfinished-no-bytes");

    begin_truncated(m, "unfinished-killed");
    add(m, "auto", FINISHED);
    resume(m);
    add_lines(m, KILLED);

    begin_truncated(m, "unfinished-zeros-for-the-last-writes");
    add(m, "auto", KILLED);
    tear(m);
    add_zeros(m, 16);

    begin_truncated(m, "unfinished-stored-data-torn");
    add_stored(m, NO_BYTES, KILLED);
    m->now->file.size -= 100;
    m->now->data.size -= 100;

    begin_truncated(m, "unfinished-trailer-torn");
    add(m, "auto", FRAMED);
    m->now->file.size -= 1;
    m->now->verified = 0;

    begin_truncated(m, "unfinished-header-torn");
    add(m, "auto", FINISHED);
    bytes_append(&m->now->file, "\xc7TXZ", 4);
}

static void make_bad(maker *m)
{
    begin(m, "bad-not-ctxz", CTXZ_FORMAT_ERROR, CTXZ_VERDICT_DAMAGED);
    bytes_append(&m->now->file, "plain text\n", 11);

    for (ending how = FINISHED; how <= FRAMED; how++) {
        begin_bad(m, how == FRAMED ? "bad-crc-of-a-frame" : "bad-crc");
        add(m, "auto", how);
        m->now->file.data[m->now->file.size - CTXZ_TRAILER_SIZE] ^= 1;
        m->now->verified = 0;
        add_zeros(m, how == FRAMED ? 0 : 100);
        add_unread(m, how);
    }

    for (size_t at = 0; at <= 7; at += 7) {
        begin_bad(m, at == 0 ? "bad-later-magic" : "bad-later-header");
        add(m, "auto", FINISHED);
        const size_t start = m->now->file.size;
        add_unread(m, FRAMED);
        m->now->file.data[start + at] ^= 0x10;
    }

    begin_bad(m, "bad-record");
    add(m, "auto", KILLED);
    m->now->file.data[m->last_flush] = 0x05;
    m->now->data.size = m->last_line;

    begin_bad(m, "bad-check");
    add(m, "auto:check=2", KILLED);
    m->now->file.data[m->now->file.size - 1] ^= 0x55;
    m->now->verified = m->now->data.size = m->last_line;

    begin_bad(m, "bad-garbage-between");
    add(m, "auto", FINISHED);
    bytes_append(&m->now->file, "junk", 4);
    add_unread(m, FINISHED);

    begin_bad(m, "bad-torn-with-no-seal");
    add(m, "auto", KILLED);
    tear(m);
    add_unread(m, FINISHED);

    begin_bad(m, "bad-frame-ends-in-zeros");
    add(m, "auto", FRAMED);
    memset(m->now->file.data + m->now->file.size - CTXZ_TRAILER_SIZE, 0, CTXZ_TRAILER_SIZE);
    m->now->verified = 0;
    add_unread(m, FRAMED);

    begin_bad(m, "bad-continuation-alone");
    add(m, "auto", FINISHED);
    resume(m);
    m->now->file.size = 0;
    add_lines(m, FINISHED);
    m->now->verified = m->now->data.size = 0;
}

static void make_profile(file_fixtures *all, size_t index)
{
    const ctxz_options options = spec_options("auto:level=1,mem=16K");
    bytes samples = generate(DATA_MESSAGES, 1000, 100 + index), *made = &all->profile_bytes[index];
    const size_t sizes[] = {250, 250, 250, 250};
    *made = bytes_new(16384);
    require(ctxz_train(&options, samples.data, sizes, COUNT(sizes), made->data, &made->size) ==
                    CTXZ_OK &&
                ctxz_profile_parse(&all->profiles[index], made->data, made->size) == CTXZ_OK,
            "no profile for the fixtures");
    bytes_free(&samples);
}

void file_fixtures_make(file_fixtures *all)
{
    maker m = {.all = all, .stream = CTXZ_STREAM_INIT};
    all->count = 0;
    all->dictionary = generate(DATA_MESSAGES, 2000, 99);
    make_profile(all, 0);
    make_profile(all, 1);
    make_good(&m);
    make_survived(&m);
    make_truncated(&m);
    make_bad(&m);
    ctxz_end(&m.stream);
}

void file_fixtures_free(file_fixtures *all)
{
    for (size_t i = 0; i < all->count; i++) {
        bytes_free(&all->at[i].file);
        bytes_free(&all->at[i].data);
    }
    bytes_free(&all->dictionary);
    bytes_free(&all->profile_bytes[0]);
    bytes_free(&all->profile_bytes[1]);
}
