/* The data that codecs are measured on: read from a corpus, or generated. */
#ifndef CTXZ_BENCH_SAMPLE_H
#define CTXZ_BENCH_SAMPLE_H

#include "support.h"

typedef enum framing {
    WHOLE,   /* one piece, one stream */
    FLUSHED, /* one stream, flushed after each piece */
    SEPARATE /* a stream for each piece */
} framing;

/* It owns its memory. */
typedef struct sample {
    char name[NAME_SIZE];
    bytes content;
    framing framing;
    size_t *ends; /* of the pieces */
    size_t count;
    bytes dictionary;
    size_t file; /* of a second half: its index among the first halves */
} sample;

enum {
    SAMPLES_MAX = 64
};

typedef struct sample_set {
    sample at[SAMPLES_MAX];
    size_t count;
} sample_set;

/* Adds a sample that takes over `content`, cut into pieces of `piece` bytes. */
sample *samples_add(sample_set *set, const char *name, bytes content, framing how, size_t piece);

/* The same in one piece. */
sample *samples_add_whole(sample_set *set, const char *name, bytes content);

/* The same with a flush after each line. */
sample *samples_add_lines(sample_set *set, const char *name, bytes content);

/* The same where each message follows its length, in four bytes, low first. They are left out. */
sample *samples_add_prefixed(sample_set *set, const char *name, bytes content);

/* A copy of `count` of a sample's pieces. */
sample *samples_add_pieces(sample_set *set, const sample *from, size_t first, size_t count);

bytes piece_of(const sample *s, size_t index);

void samples_free(sample_set *set);

/* ---- corpus.c ---- */

typedef enum calgary_files {
    CALGARY_14,
    CALGARY_18,
    CALGARY_TEXT,
    CALGARY_BOOK1
} calgary_files;

void corpus_add_calgary(sample_set *set, calgary_files which);
bool corpus_is_text(const char *calgary_name);

typedef enum traffic {
    TEXT,
    BINARY,
    TRAFFIC_KINDS
} traffic;

extern const char *const traffic_names[TRAFFIC_KINDS];

void corpus_add_messages(sample_set *set, traffic kind);

/* Each file's messages in two halves, to train on and to measure. Lines lose their newline. */
const sample_set *corpus_first_halves(void);
void corpus_add_second_halves(sample_set *set, traffic kind, framing how);

/* The file after this one among those halves, and after the last the first. */
size_t corpus_next_half(size_t file);

/* The later recording of each feed in drift/. The earlier ones then follow the first halves. */
void corpus_add_later_recordings(sample_set *set);

/* Calgary's texts over and over, each time with other letters, so that nothing comes back. */
bytes corpus_varied_text(size_t size);

/* ---- generate.c ---- */

bytes generate_noise(size_t size);
bytes generate_period(size_t size, size_t period); /* period 1 is zeros */
bytes generate_fibonacci(size_t size);

/* Flushed binary and non-English messages. */
void generate_kinds(sample_set *set, size_t size);

#endif
