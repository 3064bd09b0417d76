/* The handler writes to a pipe, which the wait for input watches, so no signal is missed. */
#include "stop.h"

#include <errno.h>
#include <signal.h>
#include <stdatomic.h>
#include <unistd.h>

#define GRACE_SECONDS 10

static const int stop_signals[] = {SIGHUP, SIGINT, SIGTERM};
static struct sigaction before[COUNT(stop_signals)];
static int wake[2] = {-1, -1};
static atomic_int caught;
static atomic_uint grace;

/* A second signal changes nothing: timeout(1) and service managers send two at once. */
static void note_signal(int signal_number)
{
    const int saved = errno;
    int none = 0;
    if (atomic_compare_exchange_strong(&caught, &none, signal_number) && write(wake[1], "", 1) == 1)
        alarm(grace);
    errno = saved;
}

int stop_catch(bool may_block)
{
    if (pipe(wake) != 0)
        return errno;
    grace = may_block ? GRACE_SECONDS : 0;
    struct sigaction action = {.sa_handler = note_signal, .sa_flags = SA_RESTART};
    sigemptyset(&action.sa_mask);
    for (size_t i = 0; i < COUNT(stop_signals); i++)
        if (sigaction(stop_signals[i], NULL, &before[i]) == 0 && before[i].sa_handler != SIG_IGN)
            sigaction(stop_signals[i], &action, NULL);
    return 0;
}

int stop_descriptor(void)
{
    return wake[0];
}

void stop_release(void)
{
    if (wake[0] < 0)
        return;
    for (size_t i = 0; i < COUNT(stop_signals); i++)
        sigaction(stop_signals[i], &before[i], NULL);
    close(wake[0]);
    close(wake[1]);
    wake[0] = wake[1] = -1;
    if (caught != 0)
        raise(caught);
}
