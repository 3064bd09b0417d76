/* What differs from one Unix to another. */
#ifdef __linux__
#define _GNU_SOURCE /* for sched_getaffinity */
#endif

#include "system.h"

#include "cgroup.h"

#include <errno.h>
#include <sched.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <unistd.h>

static size_t allowed_cores(void)
{
#if defined(__linux__) && defined(CPU_COUNT)
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) == 0)
        return (size_t)CPU_COUNT(&allowed);
#endif
    long cores = 1;
#ifdef _SC_NPROCESSORS_ONLN
    cores = sysconf(_SC_NPROCESSORS_ONLN);
#endif
    return cores > 1 ? (size_t)cores : 1;
}

size_t system_cores(void)
{
    return (size_t)least(allowed_cores(), cgroup_read_limits("").cores);
}

static uint64_t physical_memory(void)
{
#ifdef _SC_PHYS_PAGES
    const long pages = sysconf(_SC_PHYS_PAGES);
    const long page_size = sysconf(_SC_PAGESIZE);
    if (pages > 0 && page_size > 0)
        return (uint64_t)pages * (uint64_t)page_size;
#endif
    return 0;
}

static uint64_t process_limit(void)
{
    struct rlimit limit;
    uint64_t size = UINT64_MAX;
    if (getrlimit(RLIMIT_DATA, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
        size = (uint64_t)limit.rlim_cur;
#ifdef RLIMIT_AS
    if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
        size = least(size, (uint64_t)limit.rlim_cur);
#endif
    return size;
}

uint64_t system_memory(void)
{
    return least(least(physical_memory(), SIZE_MAX),
                 least(process_limit(), cgroup_read_limits("").memory));
}

bool is_regular_file(int fd)
{
    struct stat status;
    return fstat(fd, &status) == 0 && S_ISREG(status.st_mode);
}

bool is_seekable(int fd)
{
    struct stat status;
    return fstat(fd, &status) == 0 && (S_ISREG(status.st_mode) || S_ISBLK(status.st_mode));
}

bool has_writer(int fd)
{
    if (!is_regular_file(fd))
        return false;
    if (flock(fd, LOCK_SH | LOCK_NB) != 0)
        return errno == EWOULDBLOCK;
    flock(fd, LOCK_UN);
    return false;
}

struct timespec access_time(const struct stat *status)
{
#ifdef __APPLE__
    return status->st_atimespec;
#else
    return status->st_atim;
#endif
}

struct timespec modification_time(const struct stat *status)
{
#ifdef __APPLE__
    return status->st_mtimespec;
#else
    return status->st_mtim;
#endif
}
