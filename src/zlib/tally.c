#include "tally.h"

#include "os.h"

/* Enough readings for one of them to be undisturbed. */
#define CLOCK_TRIALS 32

static uint64_t clock_cost = UINT64_MAX;

#ifndef __linux__
tally *tally_join(const char *address)
{
    (void)address;
    return NULL;
}
#endif

void tally_specs(const tally *totals, char specs[SPECS_SIZE])
{
    memcpy(specs, totals->specs, SPECS_SIZE);
    specs[SPECS_SIZE - 1] = '\0';
}

static void time_the_clock(void)
{
    for (int trial = 0; trial < CLOCK_TRIALS; trial++) {
        const uint64_t started = os_thread_time();
        const uint64_t cost = os_thread_time() - started;
        clock_cost = cost < clock_cost ? cost : clock_cost;
    }
}

/* Reading this clock is a system call, which takes about as long as inflating a short message. */
void tally_charge(tally_work *work, uint64_t started)
{
    static os_once once = OS_ONCE_INIT;
    const uint64_t stopped = os_thread_time();
    os_run_once(&once, time_the_clock);
    if (stopped > started + clock_cost)
        work->nanoseconds += stopped - started - clock_cost;
}

void tally_note_memory(tally_work *work, uint64_t bytes)
{
    uint64_t largest = work->memory;
    while (bytes > largest && !atomic_compare_exchange_weak(&work->memory, &largest, bytes))
        continue;
}
