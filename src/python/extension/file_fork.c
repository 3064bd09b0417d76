/*
 * A fork copies a writer, model and all, and only one copy can go on: output from two would not
 * decode. The parent keeps the file for as long as it lives. After that, as in a daemon, the first
 * child to write takes it over. A counter of changes, in memory that they share, shows a copy that
 * another has gone on without it.
 */
#include "file.h"

#ifdef _WIN32

bool ownership_start(ownership *owner)
{
    (void)owner;
    return true;
}

void ownership_end(ownership *owner)
{
    (void)owner;
}

bool ownership_is_foreign(const ownership *owner)
{
    (void)owner;
    return false;
}

bool ownership_claim(ownership *owner, bool is_idle)
{
    (void)owner;
    (void)is_idle;
    return true;
}

#else

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <unistd.h>

/* A daemon's parent exits right after the fork, but the child may be the first to run. */
#define EXIT_WAIT_MS 250

bool ownership_start(ownership *owner)
{
    void *shared =
        mmap(NULL, sizeof(atomic_ulong), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (shared == MAP_FAILED) {
        PyErr_NoMemory();
        return false;
    }
    *owner = (ownership){.process = getpid(), .shared = shared};
    return true;
}

void ownership_end(ownership *owner)
{
    if (owner->shared != NULL)
        (void)munmap(owner->shared, sizeof(atomic_ulong));
}

bool ownership_is_foreign(const ownership *owner)
{
    if (owner->process == getpid())
        return false;
    const bool is_alive = kill((pid_t)owner->process, 0) == 0 || errno != ESRCH;
    return is_alive || atomic_load((atomic_ulong *)owner->shared) != owner->turn;
}

bool ownership_claim(ownership *owner, bool is_idle)
{
    const long me = getpid();
    bool may_write = owner->process == me;
    if (!may_write) {
        for (int i = 0; i < EXIT_WAIT_MS && !owner->has_waited && getppid() == owner->process; i++)
            (void)poll(NULL, 0, 1);
        owner->has_waited = true;
        may_write = is_idle && getppid() != owner->process;
    }
    unsigned long turn = owner->turn;
    if (may_write &&
        atomic_compare_exchange_strong((atomic_ulong *)owner->shared, &turn, turn + 1)) {
        *owner = (ownership){.process = me, .turn = turn + 1, .shared = owner->shared};
        return true;
    }
    raise_status(CTXZ_USAGE_ERROR, "after a fork, only one process can write to a ctxz file, and "
                                   "another has this one: give each process a file of its own");
    return false;
}

#endif
