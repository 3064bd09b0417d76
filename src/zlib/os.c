#include "os.h"

#include <errno.h>
#include <stdlib.h>
#include <time.h>

static const char *unless_empty(const char *value)
{
    return value != NULL && value[0] != '\0' ? value : NULL;
}

#ifdef _WIN32

#define WIN32_LEAN_AND_MEAN
#include <windows.h>

#define FILETIME_NANOSECONDS 100

static BOOL CALLBACK call(PINIT_ONCE once, PVOID function, PVOID *context)
{
    (void)once;
    (void)context;
    (*(void (**)(void))function)();
    return TRUE;
}

void os_run_once(os_once *once, void (*function)(void))
{
    (void)InitOnceExecuteOnce((PINIT_ONCE)once, call, &function, NULL);
}

void os_lock(os_mutex *mutex)
{
    AcquireSRWLockExclusive((PSRWLOCK)mutex);
}

void os_unlock(os_mutex *mutex)
{
    ReleaseSRWLockExclusive((PSRWLOCK)mutex);
}

void os_after_fork(void (*function)(void))
{
    (void)function;
}

const char *os_variable(const char *name)
{
    return unless_empty(getenv(name));
}

const char *os_program_name(void)
{
    static char path[MAX_PATH];
    (void)GetModuleFileNameA(NULL, path, sizeof path - 1);
    const char *slash = strrchr(path, '\\');
    return slash != NULL ? slash + 1 : path;
}

FILE *os_open_to_append(const char *path)
{
    return fopen(path, "a");
}

static uint64_t nanoseconds(FILETIME time)
{
    return ((uint64_t)time.dwHighDateTime << 32 | time.dwLowDateTime) * FILETIME_NANOSECONDS;
}

/* This advances by whole ticks of the scheduler, so only sums over many calls mean anything. */
uint64_t os_thread_time(void)
{
    FILETIME created, ended, kernel = {0}, user = {0};
    (void)GetThreadTimes(GetCurrentThread(), &created, &ended, &kernel, &user);
    return nanoseconds(kernel) + nanoseconds(user);
}

#else

void os_run_once(os_once *once, void (*function)(void))
{
    (void)pthread_once(once, function);
}

void os_lock(os_mutex *mutex)
{
    (void)pthread_mutex_lock(mutex);
}

void os_unlock(os_mutex *mutex)
{
    (void)pthread_mutex_unlock(mutex);
}

void os_after_fork(void (*function)(void))
{
    (void)pthread_atfork(NULL, NULL, function);
}

const char *os_variable(const char *name)
{
    return unless_empty(secure_getenv(name));
}

const char *os_program_name(void)
{
    return program_invocation_short_name;
}

FILE *os_open_to_append(const char *path)
{
    return fopen(path, "ae");
}

uint64_t os_thread_time(void)
{
    struct timespec time = {0};
    (void)clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return (uint64_t)time.tv_sec * 1000000000 + (uint64_t)time.tv_nsec;
}

#endif
