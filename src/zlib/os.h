/* What the layer needs of Linux or Windows, apart from files. */
#ifndef CTXZ_ZLIB_OS_H
#define CTXZ_ZLIB_OS_H

#include "layer.h"

#include <stdio.h>

#ifdef _WIN32
/* Each stands for an object of windows.h that is one null pointer at first. */
typedef void *os_once, *os_mutex;
#define OS_ONCE_INIT NULL
#define OS_MUTEX_INIT NULL
#else
#include <pthread.h>
typedef pthread_once_t os_once;
typedef pthread_mutex_t os_mutex;
#define OS_ONCE_INIT PTHREAD_ONCE_INIT
#define OS_MUTEX_INIT PTHREAD_MUTEX_INITIALIZER
#endif

void os_run_once(os_once *once, void (*function)(void));
void os_lock(os_mutex *mutex);
void os_unlock(os_mutex *mutex);

/* Has the child of each fork call `function`. */
void os_after_fork(void (*function)(void));

/* NULL if the variable is unset or empty, and in a set-user-ID program. */
const char *os_variable(const char *name);

const char *os_program_name(void);
FILE *os_open_to_append(const char *path);

/* The calling thread's CPU time, in nanoseconds. */
uint64_t os_thread_time(void);

#endif
