#include "layer.h"

#include "tally.h"

#include <fcntl.h>
#include <inttypes.h>
#include <sys/mman.h>
#include <unistd.h>

#define TALLY_MAGIC UINT64_C(0x31796c6c61547a78)

static tally *map(int fd)
{
    void *address = mmap(NULL, sizeof(tally), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    return address != MAP_FAILED ? address
                                 : NULL; // NOLINT(performance-no-int-to-ptr): libc's macro
}

tally *tally_create(int fd)
{
    const tally empty = {.magic = TALLY_MAGIC};
    return write(fd, &empty, sizeof empty) == (ssize_t)sizeof empty ? map(fd) : NULL;
}

tally *tally_open(const char *path)
{
    const int fd = open(path, O_RDWR | O_CLOEXEC | O_NOFOLLOW);
    if (fd < 0)
        return NULL;
    tally found;
    const bool genuine =
        pread(fd, &found, sizeof found, 0) == (ssize_t)sizeof found && found.magic == TALLY_MAGIC;
    tally *totals = genuine ? map(fd) : NULL;
    (void)close(fd);
    return totals;
}

void tally_note_memory(tally_side *side, uint64_t bytes)
{
    uint64_t largest = side->memory;
    while (bytes > largest && !atomic_compare_exchange_weak(&side->memory, &largest, bytes))
        continue;
}

static void print_side(const char *name, uint64_t streams, const tally_side *side, FILE *to)
{
    (void)fprintf(to, "%-4s %9" PRIu64 " %14" PRIu64 " %14" PRIu64 " %10.3f %17" PRIu64 "\n", name,
                  streams, (uint64_t)side->bytes_in, (uint64_t)side->bytes_out,
                  (double)side->nanoseconds / 1e6, (uint64_t)side->memory);
}

void tally_print(const tally *totals, const char *program, FILE *to)
{
    if (totals->streams == 0) {
        (void)fprintf(to, "ctxz: 0 streams: %s compressed nothing through the shared zlib\n",
                      program);
        return;
    }
    (void)fprintf(to, "ctxz: compression in %s\n%-4s %9s %14s %14s %10s %17s\n", program, "",
                  "streams", "bytes in", "bytes out", "time (ms)", "memory per stream");
    print_side("zlib", totals->streams, &totals->zlib, to);
    print_side("ctxz", totals->streams, &totals->ctxz, to);
    if (totals->zlib.bytes_out > 0) {
        const double saved = 1 - (double)totals->ctxz.bytes_out / (double)totals->zlib.bytes_out;
        (void)fprintf(to, "ctxz would write %.1f%% %s bytes\n", 100 * (saved < 0 ? -saved : saved),
                      saved < 0 ? "more" : "fewer");
    }
    if (totals->unmeasured > 0)
        (void)fprintf(to, "%" PRIu64 " more streams were not measured, for lack of memory\n",
                      (uint64_t)totals->unmeasured);
}
