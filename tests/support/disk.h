/* A file in memory for ctxz_file_open_io, which can be slow, full, busy or truncated at a bad time.
 */
#ifndef CTXZ_TESTS_DISK_H
#define CTXZ_TESTS_DISK_H

#include "ctxz.h"
#include "data.h"

#define DISK_FULL 28
#define DISK_INTERRUPTED 4

/* {0} is an empty file that behaves. */
typedef struct disk {
    bytes content;
    size_t step;         /* the most that one call moves, or 0 for no limit */
    size_t capacity;     /* writes fail beyond this size, unless it is 0 */
    unsigned fail_every; /* unless 0, one read or write in so many is interrupted */
    bool is_pipe, has_writer;
    bool truncates_before_write; /* once */
    uint64_t calls, bytes_read;
} disk;

/* A disk can be open several times, each with a handle of its own. */
typedef struct disk_handle {
    disk *on;
    uint64_t offset;
} disk_handle;

/* Writes go to the end, as with O_APPEND. */
ctxz_file *disk_open(disk_handle *handle, disk *on, const char *mode,
                     const ctxz_file_options *options);

/* Adds all that reads give to *data, and returns the status that ends them. */
ctxz_status read_rest(ctxz_file *file, bytes *data);

/* The same for a whole file. `info` may be NULL. */
ctxz_status disk_read(disk *on, const ctxz_file_options *options, bytes *data,
                      ctxz_file_info *info);

/* Pushes the file to a reader in pieces of these sizes, as far as its end or its first error. */
ctxz_status push_file(bytes file, const ctxz_file_options *options, size_t in_step, size_t out_step,
                      bytes *data, ctxz_file_info *info);

#endif
