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
static atomic_bool reopening;

/* A second signal changes nothing: timeout(1) and service managers send two at once. */
static void note_signal(int signal_number)
{
    const int saved = errno;
    int none = 0;
    if (atomic_compare_exchange_strong(&caught, &none, signal_number) && write(wake[1], "", 1) == 1)
        alarm(grace);
    errno = saved;
}

static void note_reopening(int signal_number)
{
    (void)signal_number;
    const int saved = errno;
    if (!atomic_exchange(&reopening, true) && write(wake[1], "", 1) != 1)
        reopening = false;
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

int stop_signal(void)
{
    return caught;
}

void stop_catch_reopening(bool wanted)
{
    struct sigaction action = {.sa_handler = wanted ? note_reopening : SIG_IGN,
                               .sa_flags = SA_RESTART};
    sigemptyset(&action.sa_mask);
    sigaction(SIGUSR1, &action, NULL);
}

bool stop_wants_reopening(void)
{
    return reopening;
}

/* Each kind of signal has written one byte, so that of a signal to stop stays in the pipe. */
void stop_rearm(void)
{
    char byte;
    if (read(wake[0], &byte, 1) == 1)
        reopening = false;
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
