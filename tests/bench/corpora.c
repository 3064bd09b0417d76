/* The parts on the corpora as they are, and the goals that are set on them. */
#include "parts.h"
#include "report.h"
#include "roster.h"
#include "settings.h"
#include "tables.h"

#include <math.h>

typedef struct target {
    const char *spec;
    double size;               /* the most that headline_size may be, or 0 */
    double factor[DIRECTIONS]; /* of the peer's speed, or 0 */
    peer peer;
    direction decode_against; /* which of the peer's speeds factor[DECODE] multiplies */
} target;

static const target file_targets[] = {
    {"auto:level=1", 2.70, {1.5, 1.5}, ZLIB_6, ENCODE},
    {"auto", 2.40, {0, 0}, ZLIB_6, ENCODE},
    {"auto:mem=32K", 3.00, {0, 0}, ZLIB_6, ENCODE},
    {"auto:mem=16M", 2.13, {0.6, 0.6}, PPMD_6, ENCODE},
    {"auto:level=9,mem=64M", 1.99, {5, 5}, ZPAQ_5, ENCODE},
    {"selforg", 0, {1.7, 1.7}, PPMD_6, DECODE},
    {"ppmc", 0, {1, 1}, PPMD_6, DECODE},
    {"ppmcb", 0, {1, 1}, PPMD_6, DECODE},
    {"ppmcb-fast", 0, {1.7, 1.7}, PPMD_6, DECODE},
    {"o0", 0, {0.8, 0.8}, ARITH_0, DECODE},
    {"o1raw", 0, {0.7, 0.7}, ARITH_1, DECODE},
    {"o1list", 0, {1, 1}, ARITH_1, DECODE},
    {"o1lru", 0, {1, 1}, ARITH_1, DECODE},
    {"o1lru2", 0, {1, 1}, ARITH_1, DECODE},
    {"o1huff", 0, {1.2, 1.2}, RANS_1, DECODE},
    {"defsum", 0, {3, 2}, ARITH_0, DECODE},
    {"bstw", 0, {1, 1}, PPMD_6, DECODE},
    {"lz77pm", 0, {0.5, 1}, ZLIB_6, ENCODE},
    {"lzwpm", 0, {1, 1}, ZLIB_6, ENCODE},
    {"lzfgpm", 0, {0.5, 1}, ZLIB_6, ENCODE},
    {0},
};

static const target message_targets[] = {
    {"auto:level=1", 0.78, {2, 2}, ZLIB_6, ENCODE},
    {"auto", 0.40, {0.7, 0.7}, ZLIB_6, ENCODE},
    {"auto:mem=32K", 0.56, {0.7, 0.7}, ZLIB_6, ENCODE},
    {"auto:mem=16M", 0.48, {0, 0}, ZLIB_6, ENCODE},
    {"auto:level=9,mem=64M", 0.45, {0, 0}, ZLIB_6, ENCODE},
    {0},
};

static const target binary_targets[] = {
    {"auto", 0.48, {0, 0}, ZLIB_6, ENCODE},
    {"auto:mem=32K", 0.65, {0, 0}, ZLIB_6, ENCODE},
    {0},
};

#define PACKET_SPEED_MIN 0.9
#define MESSAGE_FILE_SCORE_MAX 0.70

/* A variant of a model meets that model's peer; the specs of `auto` have one each. */
static bool concerns(const contest *c, const target *t)
{
    for (const entrant *e = c->at; e < c->at + c->count; e++)
        if (has_model(e, t->spec) && !has_model(e, "auto"))
            return true;
    return find_spec(c, t->spec, BUFFER_USUAL) != NULL;
}

static void enter_all(contest *c, const target *targets, const peer *peers, size_t peer_count)
{
    enter_specs(c, auto_levels);
    enter_specs(c, auto_memories);
    enter_models(c);
    for (size_t i = 0; i < peer_count && settings.spec_count == 0; i++)
        enter_peer(c, peers[i], false);
    enter_peer(c, ZLIB_6, true);
    for (const target *t = targets; t->spec != NULL; t++)
        if (concerns(c, t))
            enter_peer(c, t->peer, true);
}

/* The step of a series at which the size grows most, or shrinks least. */
static void judge_series(const contest *c, const char *const specs[], const char *what)
{
    const entrant *worst = NULL, *worst_before = NULL;
    double growth = 0;
    for (; specs[1] != NULL; specs++) {
        const entrant *before = find_spec(c, specs[0], BUFFER_USUAL);
        const entrant *e = find_spec(c, specs[1], BUFFER_USUAL);
        if (e != NULL && before != NULL &&
            headline_size(c, e) / headline_size(c, before) > growth) {
            growth = headline_size(c, e) / headline_size(c, before);
            worst = e;
            worst_before = before;
        }
    }
    if (worst != NULL)
        goal(worst, growth, AT_MOST, 1, "size / that of `%s`, the worst step up in %s",
             worst_before->codec.name, what);
}

static void judge(const contest *c, const target *targets, const char *size_name, const char *data)
{
    for (const target *t = targets; t->spec != NULL; t++) {
        const entrant *e = find_spec(c, t->spec, BUFFER_USUAL);
        uint64_t mem;
        if (e == NULL)
            continue;
        if (t->size != 0)
            goal(e, headline_size(c, e), AT_MOST, t->size, "%s", size_name);
        if (has_model(e, "auto") && ctxz_options_get(&e->codec.options, "mem", &mem) == CTXZ_OK) {
            /* Whole KiB, and pages of a mapped block, hide what malloc itself adds. */
            const size_t unit = mem < 32 * MIB ? KIB : MIB;
            const size_t peak = max_size(peak_memory(e, ENCODE), peak_memory(e, DECODE)) / unit;
            goal(e, (double)peak, AT_MOST, (double)mem / (double)unit, "memory in %s",
                 unit == KIB ? "KiB" : "MiB");
        }
        const entrant *other = find_peer(c, t->peer);
        for (direction d = 0; d < DIRECTIONS && t->factor[d] != 0; d++)
            speed_goal(e, d, t->factor[d], other, d == DECODE ? t->decode_against : ENCODE, data);
    }
    judge_series(c, auto_levels, "level");
    judge_series(c, auto_memories, "memory");
}

/* ---- Files ---- */

/* Every spec with a target, or every one asked for, runs a second time with small buffers. */
static void enter_packet_twins(contest *c)
{
    for (size_t i = 0, count = c->count; i < count; i++) {
        const entrant *e = &c->at[i];
        bool wanted = settings.spec_count != 0 || !has_model(e, "auto");
        for (const target *t = file_targets; t->spec != NULL; t++)
            wanted |= find_spec(c, t->spec, BUFFER_USUAL) == e;
        codec twin = e->codec;
        twin.buffer = BUFFER_PACKET;
        if (wanted && twin.is_ours)
            contest_enter(c, &twin);
    }
}

static void judge_packet_twins(contest *c)
{
    for (const entrant *twin = c->at; twin < c->at + c->count; twin++) {
        if (twin->codec.buffer != BUFFER_PACKET)
            continue;
        codec usual = twin->codec;
        usual.buffer = BUFFER_USUAL;
        const entrant *e = contest_enter(c, &usual);
        const double encode = speed(twin, ENCODE) / speed(e, ENCODE);
        const double decode = speed(twin, DECODE) / speed(e, DECODE);
        goal(e, fmin(encode, decode), AT_LEAST, PACKET_SPEED_MIN,
             "speed kept with 1,500-byte buffers (encode %.2f, decode %.2f)", encode, decode);
    }
}

static void print_against_peers(const contest *c)
{
    if (settings.spec_count != 0)
        return;
    print("The papers' models' speeds, as multiples of a peer's.\n\n");
    head_row((const char *[]){"Model", "Peer", "Encode", "Decode", NULL});
    for (const target *t = file_targets; t->spec != NULL; t++) {
        const entrant *e = find_spec(c, t->spec, BUFFER_USUAL);
        if (e == NULL || has_model(e, "auto"))
            continue;
        const entrant *other = find_peer(c, t->peer);
        cell_name(e);
        cell_name(other);
        for (direction d = 0; d < DIRECTIONS; d++)
            cell("%.2f", speed(e, d) / speed(other, d));
        end_row();
    }
    end_table();
}

void part_files(contest *c)
{
    static const peer peers[] = {ZLIB_1,   ZLIB_6,    ZLIB_9, ZLIB_SMALL, ZSTD_3,  ZSTD_19,
                                 BROTLI_5, BROTLI_11, XZ_6,   BZIP2_9,    ARITH_0, ARITH_1,
                                 RANS_1,   PPMD_3,    PPMD_4, PPMD_6,     ZPAQ_5};
    corpus_add_calgary(&c->samples, CALGARY_14);
    heading("Files", "The 14 Calgary files, each alone, through 64 KiB buffers. Bits/byte is the "
                     "plain mean over the files.");
    enter_all(c, file_targets, peers, COUNT(peers));
    enter_packet_twins(c);
    contest_run(c, 0.16);
    print_overview(c);
    print_against_peers(c);
    judge(c, file_targets, "bits/byte", "files");
    judge_packet_twins(c);
    print_goals();
}

/* ---- Messages ---- */

void part_messages(contest *c)
{
    static const peer peers[] = {ZLIB_1,  ZLIB_6,   ZLIB_9,    ZLIB_SMALL, ZSTD_3,
                                 ZSTD_19, BROTLI_5, BROTLI_11, XZ_6,       PPMD_MESSAGES};
    corpus_add_messages(&c->samples, TEXT);
    heading("Messages",
            "One stream a file, flushed after every line. The score is the geometric mean over "
            "the files of bytes sent / zlib 6's, where zlib is spared the 4 bytes a message that "
            "WebSocket strips. PPMd cannot flush: it codes whole files, and is charged 2 bytes a "
            "message.");
    enter_all(c, message_targets, peers, COUNT(peers));
    contest_run(c, 0.1);
    print_overview(c);
    print_sizes(c);
    judge(c, message_targets, "score", "text messages");

    const entrant *standard = find_spec(c, "auto", BUFFER_USUAL);
    if (standard != NULL)
        goal(standard, worst_size_ratio(standard, find_peer(c, ZLIB_6)), AT_MOST,
             MESSAGE_FILE_SCORE_MAX, "score of the worst file");
    print_goals();
}

void part_binary(contest *c)
{
    static const peer peers[] = {ZLIB_1, ZLIB_9, ZSTD_3, BROTLI_5};
    corpus_add_messages(&c->samples, BINARY);
    heading("Binary messages", "One stream a file, flushed after every message, without the "
                               "lengths that frame them. Scored as the text messages are.");
    enter_specs(c, auto_levels);
    enter_specs(c, auto_memories);
    enter_auto(c);
    enter_peer(c, ZLIB_6, true);
    for (size_t i = 0; i < COUNT(peers) && settings.spec_count == 0; i++)
        enter_peer(c, peers[i], false);
    contest_run(c, 0.05);
    print_overview(c);
    print_sizes(c);
    judge(c, binary_targets, "score on binary", "binary messages");
    print_goals();
}

/* ---- The dictionary coders against their baselines ---- */

/* From Hoang, Long and Vitter, "Dictionary Selection using Partial Matching": Table 2 and its text.
 */
static const struct {
    const char *spec[2]; /* the baseline, then the coder */
    double published[2], tolerance;
    double gain; /* on text, in percent */
} pairs[] = {
    {{"lz77pm:order=0", "lz77pm"}, {3.44, 3.37}, 1.015, 3.4},
    {{"lzwpm:order=0", "lzwpm"}, {3.58, 3.19}, 1.015, 15},
    {{"lzfgpm:order=0", "lzfgpm"}, {3.02, 2.89}, 1.03, 6.4},
};

static double text_bits(const entrant *e)
{
    double sum = 0;
    for (size_t i = 0; i < e->samples->count; i++)
        if (corpus_is_text(e->samples->at[i].name))
            sum += bits_per_byte(e, i);
    return sum;
}

void part_baselines(contest *c)
{
    for (size_t i = 0; i < COUNT(pairs); i++)
        for (size_t k = 0; k < 2; k++)
            enter_spec(c, pairs[i].spec[k]);
    if (c->count == 0)
        return;
    corpus_add_calgary(&c->samples, CALGARY_18);
    heading("Partial matching", "The dictionary coders and their baselines on all 18 Calgary "
                                "files, beside their paper's figures.");
    contest_run(c, 0);
    print_sizes(c);
    head_row((const char *[]){"Model", "Saved on text", "Published", NULL});
    for (size_t i = 0; i < COUNT(pairs); i++) {
        const entrant *e[2];
        for (size_t k = 0; k < 2; k++)
            if ((e[k] = find_spec(c, pairs[i].spec[k], BUFFER_USUAL)) != NULL)
                goal(e[k], mean_bits_per_byte(e[k]), AT_MOST,
                     pairs[i].published[k] * pairs[i].tolerance, "bits/byte (published: %.2f)",
                     pairs[i].published[k]);
        if (e[0] == NULL || e[1] == NULL)
            continue;
        const double saved = 100 * (1 - text_bits(e[1]) / text_bits(e[0]));
        cell_name(e[1]);
        cell("%.1f%%", saved);
        cell("%g%%", pairs[i].gain);
        end_row();
        goal(e[1], saved, AT_LEAST, pairs[i].gain - 0.5,
             "percent saved on text over order 0 (published: %g)", pairs[i].gain);
    }
    end_table();
    print_goals();
}
