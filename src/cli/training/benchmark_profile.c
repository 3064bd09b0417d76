/* Messages go through the library as a program would send them: one call each, and no container. */
#include "benchmark_profile.h"

#include "../support/report.h"
#include "trial.h"

#include <inttypes.h>
#include <string.h>

#define SMALL_STREAM_MEMORY (16 * KIB)
#define SMALL_FAVOR_DECODE_MEMORY (64 * KIB)

/* A few messages are repeated for this long, so that the clock can measure them. */
#define TIME_MIN (20 * MILLISECOND)

/*
 * A profile for comparison is trained on all but one in so many samples. Those lie so near to what
 * it saw that it has a small edge even on traffic that has not changed, which is not worth a
 * change.
 */
#define RETRAIN_HOLD_BACK_ONE_IN 3
#define RETRAIN_PERCENT_MIN 20

/* A way of sending messages. */
typedef struct method {
    const char *name;
    const ctxz_profile *profile; /* or NULL */
    const ctxz_options *options; /* of a stream; NULL for packets */
} method;

typedef struct endpoint {
    const method *method;
    bool encoding;
    ctxz_stream stream;
} endpoint;

static ctxz_status start(endpoint *e)
{
    const method *m = e->method;
    if (m->options == NULL)
        return CTXZ_OK;
    const ctxz_status status =
        (e->encoding ? ctxz_encode_init : ctxz_decode_init)(&e->stream, m->options);
    return status == CTXZ_OK && m->profile != NULL ? ctxz_set_profile(&e->stream, m->profile)
                                                   : status;
}

/* *out_size is the room on entry and the bytes written on return. */
static ctxz_status pass_message(endpoint *e, const uint8_t *in, size_t in_size, uint8_t *out,
                                size_t *out_size)
{
    if (e->method->options == NULL)
        return (e->encoding ? ctxz_packet_encode : ctxz_packet_decode)(e->method->profile, in,
                                                                       in_size, out, out_size);
    e->stream.next_in = in;
    e->stream.avail_in = in_size;
    e->stream.next_out = out;
    e->stream.avail_out = *out_size;
    const ctxz_status status = ctxz_process(&e->stream, e->encoding ? CTXZ_FLUSH : CTXZ_RUN);
    *out_size -= e->stream.avail_out;
    return status;
}

/* Replaces `out` with what each message of `in` becomes, and adds the time taken to *time. */
static outcome pass_all(const method *m, bool encoding, const sample_list *in, sample_list *out,
                        uint64_t *time)
{
    const size_t room = ctxz_bound(m->options, CTXZ_PACKET_MAX) + 2 * CTXZ_FLUSH_BOUND;
    const uint8_t *message = in->bytes.bytes;
    endpoint e = {m, encoding, CTXZ_STREAM_INIT};
    out->count = out->bytes.size = out->sizes.size = 0;
    const uint64_t started = clock_now();
    ctxz_status status = start(&e);
    for (; status == CTXZ_OK && out->count < in->count; out->count++) {
        const size_t in_size = sample_sizes(in)[out->count];
        size_t size = room;
        status = buffer_reserve(&out->bytes, room) && buffer_reserve(&out->sizes, sizeof size)
                     ? pass_message(&e, message, in_size, out->bytes.bytes + out->bytes.size, &size)
                     : CTXZ_MEM_ERROR;
        buffer_append(&out->sizes, &size, sizeof size);
        out->bytes.size += size;
        message += in_size;
    }
    *time += clock_now() - started;
    const char *cause = e.stream.msg != NULL ? e.stream.msg : ctxz_status_string(status);
    ctxz_end(&e.stream);
    return status == CTXZ_OK ? OUTCOME_OK : report_error(m->name, "%s", cause);
}

static bool same_bytes(const buffer *a, const buffer *b)
{
    return a->size == b->size && (a->size == 0 || memcmp(a->bytes, b->bytes, a->size) == 0);
}

static outcome print_row(FILE *to, method m, const sample_list *messages)
{
    sample_list wire = {0}, back = {0};
    uint64_t encode_time = 0, decode_time = 0, rounds = 0, memory = 0;
    outcome result = OUTCOME_OK;
    for (; result == OUTCOME_OK && encode_time + decode_time < TIME_MIN; rounds++) {
        result = pass_all(&m, true, messages, &wire, &encode_time);
        if (result == OUTCOME_OK)
            result = pass_all(&m, false, &wire, &back, &decode_time);
    }
    if (result == OUTCOME_OK &&
        !(same_bytes(&back.bytes, &messages->bytes) && same_bytes(&back.sizes, &messages->sizes)))
        result = report_error(m.name, "the data did not survive the round trip");
    if (m.options != NULL)
        ctxz_options_get(m.options, "mem", &memory);

    const double megabytes = (double)messages->bytes.size * (double)rounds / 1e6;
    if (result == OUTCOME_OK)
        fprintf(to, "%-20s %7s %10zu %6.1f%% %13.1f %9.1f %9.1f\n", m.name, exact_size(memory).text,
                wire.bytes.size, percent_saved(messages->bytes.size, wire.bytes.size),
                (double)wire.bytes.size / (double)messages->count,
                megabytes * (double)SECOND / (double)encode_time,
                megabytes * (double)SECOND / (double)decode_time);
    sample_list_free(&wire);
    sample_list_free(&back);
    return result;
}

outcome judge_profile(FILE *to, const ctxz_profile *profile, const ctxz_options *options,
                      const sample_list *messages)
{
    ctxz_options usual = *options;
    ctxz_options_set(&usual, "format", CTXZ_FORMAT_RAW, NULL, 0);
    ctxz_options_set(&usual, "max-mem", UINT64_MAX, NULL, 0);
    if (!ctxz_options_is_set(&usual, "check"))
        ctxz_options_set(&usual, "check", profile->check, NULL, 0);

    /* Like is compared with like: the streams without the profile favor what it does. */
    ctxz_options trained;
    uint64_t favors_decode = 0;
    ctxz_profile_options(profile, &trained);
    ctxz_options_get(&trained, "favor", &favors_decode);
    ctxz_options_set(&usual, "favor", favors_decode, NULL, 0);

    ctxz_options small = usual;
    const bool memory_is_chosen = ctxz_options_is_set(&usual, "mem");
    if (!memory_is_chosen)
        ctxz_options_set(&small, "mem",
                         favors_decode ? SMALL_FAVOR_DECODE_MEMORY : SMALL_STREAM_MEMORY, NULL, 0);
    const method methods[] = {{"packets", profile, NULL},
                              {"stream", profile, &small},
                              {"stream, no profile", NULL, &small},
                              {"stream, no profile", NULL, &usual}};

    fprintf(to, "%-20s %7s %10s %7s %13s %9s %9s\n", "sent as", "memory", "bytes", "ratio",
            "bytes/message", "enc MB/s", "dec MB/s");
    fprintf(to, "%-20s %7s %10zu %7s %13.1f\n", "uncompressed", "", messages->bytes.size, "",
            (double)messages->bytes.size / (double)messages->count);
    outcome result = OUTCOME_OK;
    for (size_t i = 0; i < COUNT(methods) - memory_is_chosen; i++)
        result = worse(result, print_row(to, methods[i], messages));
    return result;
}

static outcome advise_retraining(const settings *s, const ctxz_profile *profile,
                                 const sample_set *set)
{
    if (set->kept.count < SAMPLES_MIN) {
        printf("\nTo learn whether retraining would pay, give at least %d samples.\n", SAMPLES_MIN);
        return OUTCOME_OK;
    }
    ctxz_options options;
    ctxz_profile_options(profile, &options);
    trial t = {0};
    fflush(stdout);
    const outcome result = trial_run(&t, s, &options, set, RETRAIN_HOLD_BACK_ONE_IN, "retraining");
    if (result == OUTCOME_OK) {
        const double now = mean_packet_size(profile, &t.held_back);
        const double retrained = mean_packet_size(&t.profile, &t.held_back);
        const double saved = 100 * (1 - retrained / now);
        printf("\nRetraining would %spay: packets would be %.0f%% %s at first.\n"
               "On %zu samples held back, profile %08" PRIx32 " takes %.1f bytes a packet,\n"
               "and one trained on the others takes %.1f.\n",
               saved >= RETRAIN_PERCENT_MIN ? "" : "not ", saved < 0 ? -saved : saved,
               saved < 0 ? "larger" : "smaller", t.held_back.count, profile->id, now, retrained);
    }
    if (ctxz_profile_version(profile) == 0)
        puts("Both are of version 0, as with compat=1.1, whose packets can outgrow deflate's.");
    trial_free(&t);
    return result;
}

/* Warns if receivers that hold all the profiles could not tell these messages' packets apart. */
static outcome judge_set(const ctxz_profile *profiles, size_t count, const sample_list *messages)
{
    puts("\nAs a set:");
    for (size_t i = 0; i < count; i++)
        printf("  profile %08" PRIx32 " takes %.1f bytes a packet\n", profiles[i].id,
               mean_packet_size(&profiles[i], messages));
    fflush(stdout);
    uint8_t packet[CTXZ_PACKET_BOUND(0)];
    size_t size = sizeof packet, longest = 0;
    const char *why = NULL;
    if (ctxz_profiles_encode(profiles, count, "", 0, packet, &size, &why) != CTXZ_OK)
        return report_warning(NULL, "warning: the set takes streams but no packets: %s", why);

    for (size_t i = 0; i < messages->count; i++)
        longest = sample_sizes(messages)[i] > longest ? sample_sizes(messages)[i] : longest;
    const size_t clash = ctxz_profiles_clash(profiles, count);
    if (clash != 0 && clash <= CTXZ_PACKET_BOUND(longest))
        return report_warning(NULL,
                              "warning: packets of %zu bytes would fit two profiles and be "
                              "refused; train again with a sample more or less",
                              clash);
    if (clash != 0)
        printf("No packet of fewer than %zu bytes can fit two of them.\n", clash);
    else
        puts("No packet can fit two of them.");
    return OUTCOME_OK;
}

outcome run_profile_benchmark(const settings *s)
{
    if (s->framed || s->dictionary_name != NULL)
        return report_error(NULL, "-b --profile excludes -D, -T and --block-size");
    sample_set set = {0};
    outcome result = samples_load(s, &set);
    if (result != OUTCOME_ERROR) {
        samples_describe(stdout, s, &set);
        result = worse(result, judge_profile(stdout, s->profiles, &s->options, &set.kept));
        if (result != OUTCOME_ERROR && s->profile_count > 1)
            result = worse(result, judge_set(s->profiles, s->profile_count, &set.kept));
        else if (result != OUTCOME_ERROR && !s->quiet)
            result = worse(result, advise_retraining(s, s->profiles, &set));
    }
    samples_free(&set);
    return result;
}
