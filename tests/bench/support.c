#define _GNU_SOURCE
#include "support.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>

void die(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fflush(stdout);
    fputs("bench: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    exit(EXIT_FAILURE);
}

void print_to(char *text, size_t room, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const int length = vsnprintf(text, room, format, arguments);
    va_end(arguments);
    if (length < 0 || (size_t)length >= room)
        die("%s...: too long", text);
}

void *allocate(size_t count, size_t size)
{
    void *block = calloc(max_size(count, 1), size);
    if (block == NULL)
        die("out of memory");
    explicit_bzero(block, count * size);
    return block;
}

bytes read_file(const char *path)
{
    struct stat status;
    FILE *file = fopen(path, "rb");
    if (file == NULL || fstat(fileno(file), &status) != 0)
        die("%s: %s", path, strerror(errno));
    if (!S_ISREG(status.st_mode))
        die("%s: not a regular file", path);
    const bytes content = {allocate((size_t)status.st_size, 1), (size_t)status.st_size};
    if (fread(content.data, 1, content.size, file) != content.size)
        die("%s: cannot read it", path);
    fclose(file);
    return content;
}

double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

size_t min_size(size_t a, size_t b)
{
    return a < b ? a : b;
}

size_t max_size(size_t a, size_t b)
{
    return a > b ? a : b;
}
