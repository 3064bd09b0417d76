/*
 * A limit on any group above the process's own binds it too, so each is read, up to the root. That
 * also serves a container, which may see its own group as the root under the host's name for it.
 */
#include "cgroup.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define PATH_SIZE 4096

typedef struct numbers {
    uint64_t first, second;
} numbers;

/* The positive numbers that begin a file. "max", -1 and a missing file all give 0. */
static numbers read_numbers(const char *directory, const char *name)
{
    char path[PATH_SIZE + 32], text[64] = "";
    snprintf(path, sizeof path, "%s/%s", directory, name);
    FILE *file = fopen(path, "r");
    if (file == NULL)
        return (numbers){0, 0};
    const bool has_number =
        fgets(text, sizeof text, file) != NULL && text[0] >= '0' && text[0] <= '9';
    fclose(file);
    char *rest = text;
    const uint64_t first = has_number ? strtoull(text, &rest, 10) : 0;
    return (numbers){first, strtoull(rest, NULL, 10)};
}

static void take_group(cgroup_limits *limits, const char *directory)
{
    static const char *const memory_files[] = {"memory.max", "memory.high",
                                               "memory.limit_in_bytes"};
    for (size_t i = 0; i < COUNT(memory_files); i++) {
        const uint64_t size = read_numbers(directory, memory_files[i]).first;
        limits->memory = size > 0 ? least(limits->memory, size) : limits->memory;
    }
    numbers share = read_numbers(directory, "cpu.max");
    if (share.first == 0)
        share = (numbers){read_numbers(directory, "cpu.cfs_quota_us").first,
                          read_numbers(directory, "cpu.cfs_period_us").first};
    if (share.first > 0 && share.second > 0)
        limits->cores = least(limits->cores, (share.first - 1) / share.second + 1);
}

/* Version 1 mounts each hierarchy under its controllers' names. Version 2 has one, with none. */
static void take_hierarchy(cgroup_limits *limits, const char *root, const char *controllers,
                           const char *group)
{
    char path[PATH_SIZE];
    const int top = snprintf(path, sizeof path, "%s/sys/fs/cgroup%s%s", root,
                             controllers[0] != '\0' ? "/" : "", controllers);
    if (top < 0 || (size_t)top >= sizeof path)
        return;
    snprintf(path + top, sizeof path - (size_t)top, "%s", strcmp(group, "/") != 0 ? group : "");
    for (char *slash = path; slash != NULL;) {
        take_group(limits, path);
        slash = strrchr(path + top, '/');
        if (slash != NULL)
            *slash = '\0';
    }
}

cgroup_limits cgroup_read_limits(const char *root)
{
    cgroup_limits limits = {UINT64_MAX, UINT64_MAX};
    char line[PATH_SIZE];
    snprintf(line, sizeof line, "%s/proc/self/cgroup", root);
    FILE *file = fopen(line, "r");
    if (file == NULL) {
        take_hierarchy(&limits, root, "", "/");
        return limits;
    }
    /* A line is ID:CONTROLLERS:GROUP. */
    while (fgets(line, sizeof line, file) != NULL) {
        line[strcspn(line, "\n")] = '\0';
        char *controllers = strchr(line, ':');
        char *group = controllers != NULL ? strchr(++controllers, ':') : NULL;
        if (group == NULL)
            continue;
        *group++ = '\0';
        if (controllers[0] == '\0' || strstr(controllers, "cpu") != NULL ||
            strstr(controllers, "memory") != NULL)
            take_hierarchy(&limits, root, controllers, group);
        /* Some systems mount "cpuacct,cpu" as "cpu,cpuacct". All have the link "cpu". */
        if (strstr(controllers, "cpuacct,cpu") != NULL || strstr(controllers, "cpu,") != NULL)
            take_hierarchy(&limits, root, "cpu", group);
    }
    fclose(file);
    return limits;
}
