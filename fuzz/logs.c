#include "logs.h"

#include <string.h>

/* Fewer zeros than this cannot be told from data. */
#define ZEROS_TOLD 8

/* The largest of the specs below. */
#define SEGMENT_MAX 4096

void history_free(history *h)
{
    bytes_free(&h->disk.content);
    for (size_t i = 0; i < h->count; i++)
        bytes_free(&h->runs[i]);
}

ctxz_file_options draw_file_options(bytes *input, ctxz_options *options)
{
    static const char *const specs[] = {
        "auto",
        "auto:level=1,mem=32K",
        "auto:level=3,mem=1M",
        "auto:level=4,mem=32K",
        "auto:favor=decode,mem=64K",
        "auto:level=2,mem=64K,segment=256",
        "auto:level=5,mem=64K,segment=300,check=4",
        "auto:level=1,mem=64K,check=4",
        "auto:level=1,mem=64K,compat=1.0",
        "auto:level=4,mem=64K,compat=1.0",
        "o0:segment=1K",
        "o1huff:segment=1K",
        "lzwpm:segment=1K",
    };
    *options = spec_options("%s", specs[draw_below(input, COUNT(specs))]);
    /* A flipped bit may make a restart that asks for any amount. */
    (void)ctxz_options_set(options, "max-mem", 8 * FUZZ_MEMORY, NULL, 0);
    const uint32_t way = draw_below(input, 8);
    return (ctxz_file_options){.options = options,
                               .frame_size = way == 7 ? 200 + draw_scaled(input, 12) : 0,
                               .flags = CTXZ_FILE_SMALL | (way < 5 ? CTXZ_FILE_FLUSH_LINES : 0)};
}

bytes draw_run(bytes *input, history *h)
{
    const bytes file = h->disk.content;
    const uint32_t choice = draw_below(input, 8);
    bytes *run = &h->runs[h->count++];
    if (choice < 6) {
        *run = draw_generated(input, choice == 5 ? data_bits() - 1 : 11);
        return *run;
    }
    const bytes part =
        choice == 6 ? draw_bytes(input, draw_scaled(input, 10))
                    : bytes_slice(file, 0, file.size - draw_scaled(input, 12) % (file.size + 1));
    *run = bytes_copy(part.data, part.size);
    return *run;
}

bool draw_accident(bytes *input, history *h, size_t start)
{
    bytes *file = &h->disk.content;
    const uint32_t kind = draw_below(input, 8);
    if (kind < 2 || file->size == start)
        return false;
    if (kind == 7) {
        file->data[file->size - 1 - draw_scaled(input, 16) % file->size] ^=
            (uint8_t)(1U << draw_below(input, 8));
        h->is_damaged = true;
    }
    if (kind < 7 || draw_below(input, 2) == 1)
        file->size -= draw_below(input, 2) == 1
                          ? draw_scaled(input, 16) % (file->size - start + 1)
                          : file->size - start - draw_scaled(input, 6) % (file->size - start);
    /* The start of a seal is zeros like a crash's, and may be just too few. */
    if (file->size > start && file->data[start] == 0 && file->data[file->size - 1] == 0 &&
        file->size - start <= SEGMENT_MAX)
        h->is_damaged = true;
    if (kind != 6)
        return false;
    const size_t zeros = 1 + draw_scaled(input, 13);
    h->is_damaged = h->is_damaged || zeros < ZEROS_TOLD;
    for (size_t i = 0; i < zeros; i++)
        bytes_append(file, "", 1);
    return true;
}

static size_t common_start(bytes a, bytes b)
{
    size_t size = 0;
    while (size < a.size && size < b.size && a.data[size] == b.data[size])
        size++;
    return size;
}

size_t kept_of_run(bytes run, bytes added, bool may_end_in_zeros)
{
    const size_t kept = common_start(run, added);
    for (size_t i = kept; i < added.size; i++)
        require(may_end_in_zeros && added.data[i] == 0, "data was invented");
    return kept;
}

void require_written(const history *h, bytes piece)
{
    for (size_t i = 0; i < h->count; i++)
        for (size_t at = 0; at + piece.size <= h->runs[i].size; at++)
            if (piece.size == 0 || memcmp(h->runs[i].data + at, piece.data, piece.size) == 0)
                return;
    require(piece.size == 0, "data that nobody wrote is called verified");
}
