#include "report.h"

#include <inttypes.h>

static const char blind_spots[] =
    "  - a zlib that is linked statically or bundled, as in Node.js\n"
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

static void print_work(const tally_work *work, FILE *to)
{
    (void)fprintf(to, " %14" PRIu64 " %14" PRIu64 " %10.3f %17" PRIu64 "\n",
                  (uint64_t)work->bytes_in, (uint64_t)work->bytes_out,
                  (double)work->nanoseconds / 1e6, (uint64_t)work->memory);
}

static void print_table(const tally *totals, FILE *to)
{
    (void)fprintf(to, "%-4s %9s %14s %14s %10s %17s\n", "", "streams", "bytes in", "bytes out",
                  "time (ms)", "memory per stream");
    (void)fprintf(to, "zlib %9" PRIu64, (uint64_t)totals->streams);
    print_work(&totals->zlib.encoding, to);
    (void)fprintf(to, "ctxz %9" PRIu64, (uint64_t)totals->streams);
    print_work(&totals->ctxz.encoding, to);
    (void)fputs("decoding, zlib", to);
    print_work(&totals->zlib.decoding, to);
    (void)fputs("decoding, ctxz", to);
    print_work(&totals->ctxz.decoding, to);
}

static void print_verdict(const tally *totals, const char *program, FILE *to)
{
    const uint32_t seen = totals->hazards;
    const uint64_t zlib_size = totals->zlib.encoding.bytes_out;
    if (seen != 0) {
        (void)fprintf(to, "warning: do not use write mode, which would break %s:\n", program);
        for (unsigned i = 0; i < HAZARD_COUNT; i++)
            if ((seen >> i & 1) != 0)
                (void)fprintf(to, "  - %s\n", hazards[i]);
    } else if (zlib_size > 0) {
        const double saved = 1 - (double)totals->ctxz.encoding.bytes_out / (double)zlib_size;
        (void)fprintf(to, "ctxz would write %.1f%% %s bytes\n", 100 * (saved < 0 ? -saved : saved),
                      saved < 0 ? "more" : "fewer");
    }
    if (totals->unmeasured > 0)
        (void)fprintf(to, "%" PRIu64 " more streams were not measured, for lack of memory\n",
                      (uint64_t)totals->unmeasured);
}

bool report_has_content(const tally *totals)
{
    return totals->streams > 0 || totals->unmeasured > 0 || totals->hazards != 0;
}

void report_print(const tally *totals, const char *program, bool is_running, FILE *to)
{
    const char *when = is_running ? " so far" : "";
    if (totals->streams > 0) {
        (void)fprintf(to, "ctxz: compression in %s%s\n", program, when);
        print_table(totals, to);
    } else if (totals->unmeasured == 0) {
        (void)fprintf(to,
                      "ctxz: 0 streams%s: either %s compressed nothing above level 0, or it did so "
                      "where the layer cannot see:\n%s",
                      when, program, blind_spots);
    }
    print_verdict(totals, program, to);
}

void report_unused(const char *program, FILE *to)
{
    (void)fprintf(to,
                  "ctxz: 0 streams: %s wrote no ctxz. If it compressed anything, it wrote deflate "
                  "where the layer cannot see:\n%s",
                  program, blind_spots);
}
