#include "share.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <unistd.h>

/* A holder that does not answer delays a process by this much, and leaves it uncounted. */
#define PATIENCE_SECONDS 20

pid_t tally_holder(const char *address)
{
    return (pid_t)strtol(address, NULL, 10);
}

socklen_t tally_socket_name(struct sockaddr_un *name, const char *address)
{
    *name = (struct sockaddr_un){.sun_family = AF_UNIX};
    const int length = snprintf(name->sun_path + 1, sizeof name->sun_path - 1, TALLY_PREFIX "%.*s",
                                TALLY_ADDRESS_SIZE, address);
    return (socklen_t)(offsetof(struct sockaddr_un, sun_path) + 1 + (size_t)length);
}

/* The holder's process ID may have passed to another, so the file's name is checked first. */
int tally_open(const char *address)
{
    const char *dot = strchr(address, '.');
    if (dot == NULL)
        return -1;
    char path[64], wanted[96], found[96] = "";
    (void)snprintf(path, sizeof path, "/proc/%d/fd/%ld", tally_holder(address),
                   strtol(dot + 1, NULL, 10));
    (void)snprintf(wanted, sizeof wanted, "/memfd:" TALLY_PREFIX "%.*s (deleted)",
                   TALLY_ADDRESS_SIZE, address);
    if (readlink(path, found, sizeof found - 1) < 0 || strcmp(found, wanted) != 0)
        return -1;
    return open(path, O_RDWR | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
}

/* Anyone can take the name of a holder that has gone. One in an outer namespace has the ID 0. */
static bool reach_holder(int channel, const char *address)
{
    const struct timeval patience = {.tv_sec = PATIENCE_SECONDS};
    struct sockaddr_un name;
    const socklen_t length = tally_socket_name(&name, address);
    struct ucred peer;
    socklen_t size = sizeof peer;
    return setsockopt(channel, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience) == 0 &&
           setsockopt(channel, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience) == 0 &&
           connect(channel, (struct sockaddr *)&name, length) == 0 &&
           getsockopt(channel, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 &&
           (peer.pid == tally_holder(address) || peer.pid == 0);
}

static int receive_descriptor(int channel)
{
    char byte;
    struct iovec data = {&byte, sizeof byte};
    tally_parcel parcel = {0};
    struct msghdr message = {
        .msg_iov = &data, .msg_iovlen = 1, .msg_control = &parcel, .msg_controllen = sizeof parcel};
    ssize_t count;
    do
        count = recvmsg(channel, &message, MSG_CMSG_CLOEXEC);
    while (count < 0 && errno == EINTR);
    int fd = -1;
    if (count > 0 && parcel.header.cmsg_type == SCM_RIGHTS &&
        parcel.header.cmsg_len == CMSG_LEN(sizeof fd))
        memcpy(&fd, CMSG_DATA(&parcel.header), sizeof fd);
    return fd;
}

static int ask_holder(const char *address)
{
    const int channel = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (channel < 0)
        return -1;
    const int fd = reach_holder(channel, address) ? receive_descriptor(channel) : -1;
    (void)close(channel);
    return fd;
}

/* A file that could shrink could kill the program with SIGBUS. */
tally *tally_map(int fd)
{
    struct stat status;
    const int seals = fcntl(fd, F_GET_SEALS);
    if (seals < 0 || (seals & F_SEAL_SHRINK) == 0 || fstat(fd, &status) != 0 ||
        status.st_size != sizeof(tally))
        return NULL;
    tally *totals = mmap(NULL, sizeof(tally), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (totals == MAP_FAILED) // NOLINT(performance-no-int-to-ptr): libc's macro
        return NULL;
    if (totals->magic == TALLY_MAGIC)
        return totals;
    (void)munmap(totals, sizeof(tally));
    return NULL;
}

tally *tally_join(const char *address)
{
    int fd = tally_open(address);
    if (fd < 0)
        fd = ask_holder(address);
    if (fd < 0)
        return NULL;
    tally *totals = tally_map(fd);
    (void)close(fd);
    return totals;
}
