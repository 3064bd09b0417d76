#include "process.h"

#include <dirent.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <unistd.h>

#define PROC_PATH_SIZE 64

/* Ends a walk up the tree that processes change under. */
#define GENERATIONS_MAX 4096

void die(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    (void)fputs("ctxz-run: ", stderr);
    (void)vfprintf(stderr, format, args);
    (void)fputc('\n', stderr);
    va_end(args);
    exit(EXIT_OWN_FAILURE);
}

/* A number on the line of /proc/PID/status that starts with `key`, or -1. */
static long long status_field(pid_t pid, const char *key, unsigned column)
{
    char path[PROC_PATH_SIZE], line[256];
    (void)snprintf(path, sizeof path, "/proc/%d/status", pid);
    FILE *file = fopen(path, "re");
    if (file == NULL)
        return -1;
    long long value = -1;
    while (value < 0 && fgets(line, sizeof line, file) != NULL) {
        char *rest = line + strlen(key);
        for (unsigned i = 0; strncmp(line, key, strlen(key)) == 0 && i <= column; i++)
            value = strtoll(rest, &rest, 10);
    }
    (void)fclose(file);
    return value;
}

pid_t process_parent(pid_t pid)
{
    const long long parent = status_field(pid, "PPid:", 0);
    return parent > 0 ? (pid_t)parent : 0;
}

bool process_has_user(pid_t pid, uid_t user)
{
    enum {
        EFFECTIVE = 1
    };
    return status_field(pid, "Uid:", EFFECTIVE) == user;
}

bool process_descends(pid_t pid, pid_t ancestor)
{
    for (int i = 0; i < GENERATIONS_MAX && pid > 0; i++, pid = process_parent(pid))
        if (pid == ancestor)
            return true;
    return false;
}

/* The next name in a folder of /proc that is a number, or -1. */
static int next_number(DIR *directory)
{
    for (const struct dirent *entry; directory != NULL && (entry = readdir(directory)) != NULL;)
        if (entry->d_name[0] >= '0' && entry->d_name[0] <= '9')
            return (int)strtol(entry->d_name, NULL, 10);
    return -1;
}

static bool has_open(pid_t pid, int fd, const struct stat *file)
{
    char path[PROC_PATH_SIZE];
    struct stat found;
    (void)snprintf(path, sizeof path, "/proc/%d/fd/%d", pid, fd);
    return stat(path, &found) == 0 && found.st_dev == file->st_dev && found.st_ino == file->st_ino;
}

bool process_shares_output(int fd)
{
    struct stat file;
    DIR *all = fstat(fd, &file) == 0 ? opendir("/proc") : NULL;
    bool shares = false;
    for (pid_t pid; !shares && (pid = next_number(all)) >= 0;)
        shares = pid != getpid() && process_descends(pid, getpid()) &&
                 (has_open(pid, STDERR_FILENO, &file) || has_open(pid, STDOUT_FILENO, &file));
    if (all != NULL)
        (void)closedir(all);
    return shares;
}

void process_keep_only(const int kept[], size_t count)
{
    DIR *open_files = opendir("/proc/self/fd");
    if (open_files == NULL)
        return;
    for (int fd; (fd = next_number(open_files)) >= 0;) {
        bool keep = fd == dirfd(open_files);
        for (size_t i = 0; i < count; i++)
            keep = keep || fd == kept[i];
        if (!keep)
            (void)close(fd);
    }
    (void)closedir(open_files);
}

void process_rename(char **argv, const char *name)
{
    size_t room = 0;
    for (char **arg = argv; *arg == argv[0] + room; arg++)
        room += strlen(*arg) + 1;
    memset(argv[0], 0, room);
    (void)snprintf(argv[0], room, "%s", name);
    (void)prctl(PR_SET_NAME, name);
}
