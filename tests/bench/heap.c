#include "heap.h"

#include "support.h"

#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* The labels give glibc's own functions other names, and ours the names that libraries call. */
void *glibc_malloc(size_t size) __asm__("__libc_malloc");
void *glibc_calloc(size_t count, size_t size) __asm__("__libc_calloc");
void *glibc_realloc(void *block, size_t size) __asm__("__libc_realloc");
void glibc_free(void *block) __asm__("__libc_free");

void *counting_malloc(size_t size) __asm__("malloc");
void *counting_calloc(size_t count, size_t size) __asm__("calloc");
void *counting_realloc(void *block, size_t size) __asm__("realloc");
void counting_free(void *block) __asm__("free");

/* Only one thread runs at a time. */
static ptrdiff_t in_use, peak;

static void *count_in(void *block)
{
    in_use += (ptrdiff_t)malloc_usable_size(block);
    if (in_use > peak)
        peak = in_use;
    return block;
}

static void *count_out(void *block)
{
    in_use -= (ptrdiff_t)malloc_usable_size(block);
    return block;
}

void *counting_malloc(size_t size)
{
    return count_in(glibc_malloc(size));
}

void *counting_calloc(size_t count, size_t size)
{
    return count_in(glibc_calloc(count, size));
}

void *counting_realloc(void *block, size_t size)
{
    return count_in(glibc_realloc(count_out(block), size));
}

void counting_free(void *block)
{
    glibc_free(count_out(block));
}

/*
 * glibc raises the size from which it maps blocks, up to 32 MiB, as large ones are freed. Starting
 * there, and giving no heap back, keeps a codec's page faults from depending on which ran before.
 */
void heap_init(void)
{
    mallopt(M_MMAP_THRESHOLD, 32 * MIB);
    mallopt(M_TRIM_THRESHOLD, 1024 * MIB);
    mallopt(M_ARENA_MAX, 1);
}

void heap_mark(void)
{
    in_use = peak = 0;
}

size_t heap_peak(void)
{
    return (size_t)peak;
}

void heap_release(void)
{
    malloc_trim(0);
}

size_t resident_size(void)
{
    char line[NAME_SIZE], *second;
    FILE *file = fopen("/proc/self/statm", "r");
    if (file == NULL || fgets(line, sizeof line, file) == NULL)
        die("cannot read /proc/self/statm");
    fclose(file);
    (void)strtoul(line, &second, 10);
    return strtoul(second, NULL, 10) * (size_t)sysconf(_SC_PAGESIZE);
}
