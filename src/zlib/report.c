#include "report.h"

#include "spec.h"

#include <inttypes.h>

static const char blind_spots[] =
    "  - a zlib that is linked statically or bundled, as in Node.js, without ctxz_zlib.h\n"
    "  - a module that is loaded with RTLD_DEEPBIND, as PHP's zip is\n"
    "  - an external program with a deflate of its own, such as gzip\n"
    "  - a process that is set-user-ID, has lost LD_PRELOAD or cannot read the library\n";

static const char *const hazards[HAZARD_COUNT] = {
    [HAZARD_FORGED_BLOCKS] = "it drops deflate blocks or makes up its own, as rsync does with "
                             "--compress-choice=zlib",
    [HAZARD_BLOCK_SCAN] = "it looks for deflate's last block or its trees, as gzappend does",
    [HAZARD_BIT_POSITIONS] = "it works on deflate's bits, with deflatePrime, inflatePrime or "
                             "inflateMark",
    [HAZARD_DICTIONARY] = "it sets a dictionary amid data that it has not flushed",
    [HAZARD_ROOM] = "with this spec, a stream would outgrow the buffer that it was given",
    [HAZARD_UNREADABLE] = "with this spec, a reader would refuse what was written"};

/* The names of the rows. A row is named in the text only if there are several. */
typedef struct row_names {
    size_t count;
    char names[SPECS_MAX][SPECS_SIZE];
} row_names;

/* Any process of the run can write to the tally, so control characters are not passed on. */
static void name_rows(row_names *rows, const tally *totals)
{
    char specs[SPECS_SIZE];
    tally_specs(totals, specs);
    for (char *c = specs; *c != '\0'; c++)
        if (*c < ' ' || *c > '~')
            *c = '?';
    rows->count = 0;
    while (rows->count < SPECS_MAX && spec_name(rows->names[rows->count], specs, rows->count))
        rows->count++;
}

static void print_work(const tally_work *work, const char *name, FILE *to)
{
    (void)fprintf(to, " %14" PRIu64 " %14" PRIu64 " %13.3f %17" PRIu64 "%s%s\n",
                  (uint64_t)work->bytes_in, (uint64_t)work->bytes_out,
                  (double)work->nanoseconds / 1e6, (uint64_t)work->memory, name != NULL ? "  " : "",
                  name != NULL ? name : "");
}

static void print_table(const tally *totals, const row_names *rows, FILE *to)
{
    const bool is_list = rows->count > 1;
    (void)fprintf(to, "%-4s %9s %14s %14s %13s %17s%s\n", "", "streams", "bytes in", "bytes out",
                  "CPU time (ms)", "memory per stream", is_list ? "  spec" : "");
    (void)fprintf(to, "zlib %9" PRIu64, (uint64_t)totals->streams);
    print_work(&totals->zlib.encoding, NULL, to);
    for (size_t i = 0; i < rows->count; i++) {
        (void)fprintf(to, "ctxz %9" PRIu64, (uint64_t)totals->streams);
        print_work(&totals->ctxz[i].encoding, is_list ? rows->names[i] : NULL, to);
    }
    (void)fputs("decoding, zlib", to);
    print_work(&totals->zlib.decoding, NULL, to);
    for (size_t i = 0; i < rows->count; i++) {
        (void)fputs("decoding, ctxz", to);
        print_work(&totals->ctxz[i].decoding, is_list ? rows->names[i] : NULL, to);
    }
}

static void print_warning(uint32_t seen, const char *program, FILE *to)
{
    (void)fprintf(to, "warning: do not use write mode, which would break %s:\n", program);
    for (unsigned i = 0; i < HAZARD_COUNT; i++)
        if ((seen >> i & 1) != 0)
            (void)fprintf(to, "  - %s\n", hazards[i]);
}

static void print_verdict(const tally *totals, const row_names *rows, const char *program, FILE *to)
{
    const uint64_t zlib_size = totals->zlib.encoding.bytes_out;
    if (totals->hazards != 0)
        print_warning(totals->hazards | (rows->count == 1 ? totals->ctxz[0].hazards : 0), program,
                      to);
    for (size_t i = 0; i < rows->count && totals->hazards == 0 && zlib_size > 0; i++) {
        const tally_side *side = &totals->ctxz[i];
        const double saved = 1 - (double)side->encoding.bytes_out / (double)zlib_size;
        if (rows->count > 1)
            (void)fprintf(to, "%s: ", rows->names[i]);
        if (side->hazards != 0)
            print_warning(side->hazards, program, to);
        else
            (void)fprintf(to, "ctxz would write %.1f%% %s bytes\n",
                          100 * (saved < 0 ? -saved : saved), saved < 0 ? "more" : "fewer");
    }
    if (totals->unmeasured > 0)
        (void)fprintf(to, "%" PRIu64 " more streams were not measured, for lack of memory\n",
                      (uint64_t)totals->unmeasured);
}

static void print_text(const tally *totals, const row_names *rows, const char *program,
                       bool is_running, FILE *to)
{
    const char *when = is_running ? " so far" : "";
    if (totals->streams > 0) {
        (void)fprintf(to, "ctxz: compression in %s%s\n", program, when);
        print_table(totals, rows, to);
    } else if (totals->unmeasured == 0) {
        (void)fprintf(to,
                      "ctxz: 0 streams%s: either %s compressed nothing above level 0, or it did so "
                      "where the layer cannot see:\n%s",
                      when, program, blind_spots);
    }
    print_verdict(totals, rows, program, to);
}

/* The length of the well-formed UTF-8 sequence that starts here, or 0 (RFC 3629, section 4). */
static size_t utf8_length(const uint8_t *s)
{
    const size_t length = s[0] < 0x80   ? 1
                          : s[0] < 0xc2 ? 0
                          : s[0] < 0xe0 ? 2
                          : s[0] < 0xf0 ? 3
                          : s[0] < 0xf5 ? 4
                                        : 0;
    const unsigned least = s[0] == 0xe0 ? 0xa0 : s[0] == 0xf0 ? 0x90 : 0x80;
    const unsigned most = s[0] == 0xed ? 0x9f : s[0] == 0xf4 ? 0x8f : 0xbf;
    for (size_t i = 1; i < length; i++)
        if (s[i] < (i == 1 ? least : 0x80) || s[i] > (i == 1 ? most : 0xbf))
            return 0;
    return length;
}

/* A program's name may hold any bytes, and JSON must be UTF-8. */
static void json_string(const char *text, FILE *to)
{
    (void)fputc('"', to);
    for (const uint8_t *s = (const uint8_t *)text; *s != '\0';) {
        const size_t length = utf8_length(s);
        if (length == 0 || *s < ' ' || *s == '"' || *s == '\\')
            (void)fprintf(to, "\\u%04x", length == 0 ? 0xfffd : (unsigned)*s);
        else
            (void)fwrite(s, 1, length, to);
        s += length > 0 ? length : 1;
    }
    (void)fputc('"', to);
}

/* Integers alone, since the program's locale may write a decimal comma. */
static void json_side(const tally_side *side, FILE *to)
{
    const tally_work *works[] = {&side->encoding, &side->decoding};
    for (size_t i = 0; i < 2; i++)
        (void)fprintf(to,
                      "%s:{\"bytes_in\":%" PRIu64 ",\"bytes_out\":%" PRIu64 ",\"cpu_ns\":%" PRIu64
                      ",\"memory\":%" PRIu64 "}",
                      i == 0 ? "\"encode\"" : ",\"decode\"", (uint64_t)works[i]->bytes_in,
                      (uint64_t)works[i]->bytes_out, (uint64_t)works[i]->nanoseconds,
                      (uint64_t)works[i]->memory);
}

static void json_warnings(uint32_t seen, FILE *to)
{
    const char *comma = "";
    (void)fputs(",\"warnings\":[", to);
    for (unsigned i = 0; i < HAZARD_COUNT; i++) {
        if ((seen >> i & 1) != 0) {
            (void)fputs(comma, to);
            json_string(hazards[i], to);
            comma = ",";
        }
    }
    (void)fputc(']', to);
}

static void print_json(const tally *totals, const row_names *rows, const char *program,
                       bool is_running, FILE *to)
{
    (void)fputs("{\"program\":", to);
    json_string(program, to);
    (void)fprintf(
        to, ",\"running\":%s,\"streams\":%" PRIu64 ",\"unmeasured\":%" PRIu64 ",\"zlib\":{",
        is_running ? "true" : "false", (uint64_t)totals->streams, (uint64_t)totals->unmeasured);
    json_side(&totals->zlib, to);
    (void)fputs("},\"ctxz\":[", to);
    for (size_t i = 0; i < rows->count; i++) {
        (void)fputs(i > 0 ? ",{\"spec\":" : "{\"spec\":", to);
        json_string(rows->names[i], to);
        (void)fputc(',', to);
        json_side(&totals->ctxz[i], to);
        json_warnings(totals->hazards | totals->ctxz[i].hazards, to);
        (void)fputc('}', to);
    }
    (void)fputs("]}\n", to);
}

report_format report_format_named(const char *name)
{
    return name != NULL && strcmp(name, "json") == 0 ? REPORT_JSON : REPORT_TEXT;
}

bool report_has_content(const tally *totals)
{
    return totals->streams > 0 || totals->unmeasured > 0 || totals->hazards != 0;
}

void report_print(const tally *totals, const char *program, bool is_running, report_target to)
{
    row_names rows;
    name_rows(&rows, totals);
    (to.format == REPORT_JSON ? print_json : print_text)(totals, &rows, program, is_running,
                                                         to.file);
}

void report_note(const char *note, report_target to)
{
    if (to.format == REPORT_TEXT) {
        (void)fprintf(to.file, "ctxz-run: %s\n", note);
        return;
    }
    (void)fputs("{\"note\":", to.file);
    json_string(note, to.file);
    (void)fputs("}\n", to.file);
}

void report_unused(const char *program, FILE *to)
{
    (void)fprintf(to,
                  "ctxz: 0 streams: %s wrote no ctxz. If it compressed anything, it wrote deflate "
                  "where the layer cannot see:\n%s",
                  program, blind_spots);
}
