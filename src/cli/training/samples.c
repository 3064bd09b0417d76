/* Reading samples in one pass and in bounded memory. */
#include "samples.h"

#include "../support/output.h"
#include "../support/report.h"
#include "../support/walk.h"
#include "samples_format.h"

#include <errno.h>
#include <inttypes.h>
#include <stdarg.h>
#include <string.h>
#include <unistd.h>

/* Runs keep a message beside those that a stream would have seen before it. */
#define RUN_SIZE (32 * KIB)
#define KEPT_MAX (16 * MIB) /* half of it is still more than ctxz_train looks at */
#define SAMPLE_OVERHEAD (sizeof(size_t) + sizeof(sample_origin))
#define REDRAW_EVERY (250 * MILLISECOND)

/* ---- Lists ---- */

const size_t *sample_sizes(const sample_list *list)
{
    return (const size_t *)(const void *)list->sizes.bytes;
}

bool sample_list_add(sample_list *list, const uint8_t *bytes, size_t size)
{
    if (!buffer_append(&list->bytes, bytes, size) ||
        !buffer_append(&list->sizes, &size, sizeof size))
        return false;
    list->count++;
    return true;
}

void sample_list_free(sample_list *list)
{
    buffer_free(&list->bytes);
    buffer_free(&list->sizes);
}

const sample_origin *sample_origins(const sample_set *set)
{
    return (const sample_origin *)(const void *)set->origins.bytes;
}

void samples_free(sample_set *set)
{
    sample_list_free(&set->kept);
    buffer_free(&set->origins);
}

void show_step(const settings *s, progress *line, const char *format, ...)
{
    if (s->quiet || !isatty(STDERR_FILENO))
        return;
    progress_erase(line);
    va_list args;
    va_start(args, format);
    line->width = vfprintf(stderr, format, args);
    va_end(args);
    fflush(stderr);
}

/* ---- Keeping an even share ---- */

typedef struct reader {
    const settings *settings;
    sample_set *set;
    sample_format asked;
    bool among_small_files;
    uint64_t cost; /* the memory that all samples so far would take */
    progress line;

    source in;
    uint64_t in_size; /* 0 if unknown */
} reader;

static void drop_every_other_run(sample_set *set)
{
    sample_list *list = &set->kept;
    size_t *sizes = (size_t *)(void *)list->sizes.bytes;
    sample_origin *origins = (sample_origin *)(void *)set->origins.bytes;
    size_t count = 0, from = 0, to = 0;
    set->stride *= 2;
    for (size_t i = 0; i < list->count; i++) {
        const size_t size = sizes[i];
        if (origins[i].run % set->stride == 0) {
            memmove(list->bytes.bytes + to, list->bytes.bytes + from, size);
            to += size;
            sizes[count] = size;
            origins[count++] = origins[i];
        }
        from += size;
    }
    list->count = count;
    list->bytes.size = to;
    list->sizes.size = count * sizeof *sizes;
    set->origins.size = count * sizeof *origins;
}

static void show_reading(reader *r)
{
    const uint64_t now = clock_now();
    if (now < r->line.due)
        return;
    r->line.due = now + REDRAW_EVERY;
    char share[32] = "";
    if (r->in.total < r->in_size)
        snprintf(share, sizeof share, ", %.0f%%", 100 * (double)r->in.total / (double)r->in_size);
    show_step(r->settings, &r->line, "reading file %" PRIu64 "%s: %" PRIu64 " samples, %.1f MB",
              r->set->inputs, share, r->set->count, (double)r->set->size / 1e6);
}

/* Takes the next `size` bytes held as a sample, or as many as a packet holds. None is consumed. */
static void take(reader *r, uint64_t size)
{
    sample_set *set = r->set;
    if (size == 0 || r->in.error != 0)
        return;
    if (size > CTXZ_PACKET_MAX) {
        size = CTXZ_PACKET_MAX;
        set->cut_short++;
    }
    const sample_origin origin = {set->inputs, r->cost / RUN_SIZE};
    r->cost += size + SAMPLE_OVERHEAD;
    set->count++;
    set->size += size;
    if (r->cost / RUN_SIZE != origin.run)
        show_reading(r);
    if (origin.run % set->stride != 0)
        return;
    if (!buffer_append(&set->origins, &origin, sizeof origin) ||
        !sample_list_add(&set->kept, source_data(&r->in), (size_t)size))
        r->in.error = ENOMEM;
    else if (set->kept.bytes.size + set->kept.count * SAMPLE_OVERHEAD > KEPT_MAX)
        drop_every_other_run(set);
}

/* ---- Splitting an input ---- */

/* The size of the next line with its newline, or of what is held if that has none. */
static size_t line_size(const source *in)
{
    const uint8_t *end = memchr(source_data(in), '\n', source_size(in));
    return end != NULL ? (size_t)(end - source_data(in)) + 1 : source_size(in);
}

/* Consumes the rest of a line that was longer than what was held. */
static void skip_line(source *in)
{
    for (bool ended = false; !ended && source_fill(in, 1, NO_DEADLINE);) {
        const size_t size = line_size(in);
        ended = source_data(in)[size - 1] == '\n';
        source_consume(in, size);
    }
}

static void read_lines(reader *r)
{
    const size_t longest = CTXZ_PACKET_MAX + sizeof "\r\n";
    const bool keep_ending = r->settings->flush == FLUSH_LINES;
    source *in = &r->in;
    while (in->error == 0 && source_fill(in, 1, NO_DEADLINE)) {
        size_t size = line_size(in);
        if (source_data(in)[size - 1] != '\n') {
            source_fill(in, longest, NO_DEADLINE);
            size = line_size(in);
        }
        const uint8_t *line = source_data(in);
        const bool is_whole = line[size - 1] == '\n';
        const size_t ending = !is_whole ? 0 : size > 1 && line[size - 2] == '\r' ? 2 : 1;
        take(r, keep_ending ? size : size - ending);
        source_consume(in, size);
        if (!is_whole)
            skip_line(in);
    }
}

static void read_whole(reader *r)
{
    source_fill(&r->in, CTXZ_PACKET_MAX + 1, NO_DEADLINE);
    take(r, source_size(&r->in));
}

/* False if the input ends inside a message, which then begins at byte *start. */
static bool read_prefixed(reader *r, sample_format format, uint64_t *start)
{
    source *in = &r->in;
    while (in->error == 0 && source_fill(in, 1, NO_DEADLINE)) {
        uint64_t length;
        *start = in->total;
        source_fill(in, LENGTH_PREFIX_MAX, NO_DEADLINE);
        const size_t prefix = read_length_prefix(format, source_data(in), source_size(in), &length);
        source_consume(in, prefix);
        if (prefix == 0 ||
            !source_fill(in, length < CTXZ_PACKET_MAX ? length : CTXZ_PACKET_MAX, NO_DEADLINE))
            return false;
        take(r, length);
        if (!source_skip(in, length))
            return false;
    }
    return true;
}

static outcome read_samples(reader *r, const char *name)
{
    const sample_format format = sample_format_of(&r->in, r->asked, r->among_small_files);
    const uint64_t count_before = r->set->count;
    uint64_t start = 0;
    bool is_complete = true;
    if (format == SAMPLES_LINES)
        read_lines(r);
    else if (format == SAMPLES_FILES)
        read_whole(r);
    else
        is_complete = read_prefixed(r, format, &start);
    if (r->set->count != count_before)
        r->set->formats |= 1U << format;
    if (r->in.error == 0 && is_complete)
        return OUTCOME_OK;

    progress_erase(&r->line);
    if (r->in.error != 0)
        return report_errno(name, r->in.error);
    if (start == 0)
        return report_error(name, "does not hold %s; see --samples", sample_format_noun(format));
    return report_warning(name,
                          "the %s length at byte %" PRIu64 " is wrong, or its message is cut off",
                          sample_format_word(format), start);
}

static outcome read_input(const settings *s, const input *in, void *context, bool *stop)
{
    (void)s;
    reader *r = context;
    const bool is_file = S_ISREG(in->status.st_mode);
    if (is_file && r->set->output != NULL && same_file(r->set->output, &in->status)) {
        *stop = true;
        progress_erase(&r->line);
        return report_error(in->name, "is both an input and the output");
    }
    r->set->inputs++;
    r->set->is_private |= is_file && (in->status.st_mode & S_IROTH) == 0;
    r->in = source_on_fd(in->fd);
    r->in_size = is_file ? (uint64_t)in->status.st_size : 0;
    const outcome result = read_samples(r, in->name);
    *stop = r->in.error == ENOMEM;
    buffer_free(&r->in.held);
    return result;
}

outcome samples_load(const settings *s, sample_set *set)
{
    settings walking = *s;
    walking.recursive = true;
    reader r = {.settings = s, .set = set};
    if (sample_format_parse(s->samples, &r.asked) != OUTCOME_OK)
        return OUTCOME_ERROR;
    r.among_small_files = r.asked == SAMPLES_DETECT && inputs_are_small_files(s);
    set->stride = 1;
    const outcome result = walk_inputs(&walking, read_input, &r);
    progress_erase(&r.line);
    if (result == OUTCOME_ERROR)
        return result;
    if (set->count == 0)
        return report_error(NULL, "the input holds no samples");
    if (set->cut_short != 0)
        report_note(NULL, "%" PRIu64 " sample%s cut to %s, the most that a packet holds",
                    set->cut_short, set->cut_short == 1 ? " was" : "s were",
                    exact_size(CTXZ_PACKET_MAX).text);
    return result;
}

void samples_describe(FILE *to, const settings *s, const sample_set *set)
{
    const char *separator = ":";
    fprintf(to, "%" PRIu64 " sample%s, %" PRIu64 " bytes, in %" PRIu64 " file%s", set->count,
            set->count == 1 ? "" : "s", set->size, set->inputs, set->inputs == 1 ? "" : "s");
    for (sample_format format = 0; format < SAMPLES_PREFIXED; format++) {
        if ((set->formats >> format & 1) == 0)
            continue;
        fprintf(to, "%s %s", separator, sample_format_noun(format));
        if (format == SAMPLES_LINES)
            fprintf(to, " %s their newline", s->flush == FLUSH_LINES ? "with" : "without");
        separator = ";";
    }
    fputc('\n', to);
    if (set->stride > 1)
        fprintf(to, "%zu of them are used, %zu bytes taken evenly from start to end\n",
                set->kept.count, set->kept.bytes.size);
}
