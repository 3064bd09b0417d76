/*
 * log FILE TEXT   adds a line to a compressed log.
 * log FILE        prints its last ten lines, with a ? before each that no CRC has vouched for.
 */
#include <ctxz.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

/* Any error since the opening comes back from the closing. */
static int close_log(ctxz_file *log, const char *name)
{
    ctxz_file_info info;
    if (ctxz_file_close(log, &info) == CTXZ_OK)
        return 0;
    if (info.status == CTXZ_IO_ERROR)
        fprintf(stderr, "%s: %s: %s\n", name, info.msg, strerror(info.system_error));
    else
        fprintf(stderr, "%s: at byte %" PRIu64 ": %s\n", name, info.error_offset, info.msg);
    return 1;
}

static int add_line(const char *name, const char *text)
{
    ctxz_file *log = ctxz_file_open(name, "a", NULL);
    if (ctxz_file_write(log, text, strlen(text)) == CTXZ_OK)
        ctxz_file_write(log, "\n", 1);
    return close_log(log, name);
}

static int print_tail(const char *name)
{
    char line[4096];
    size_t size;
    ctxz_file *log = ctxz_file_open(name, "r", NULL);
    if (ctxz_file_tail(log, 10, CTXZ_TAIL_LINES) == CTXZ_OK)
        while (ctxz_file_read_line(log, line, sizeof line, &size) == CTXZ_OK)
            printf("%c %s", ctxz_file_verified(log) ? ' ' : '?', line);
    return close_log(log, name);
}

int main(int argc, char **argv)
{
    if (argc == 2 || argc == 3)
        return argc == 3 ? add_line(argv[1], argv[2]) : print_tail(argv[1]);
    fputs("usage: log FILE [TEXT]\n", stderr);
    return 2;
}
