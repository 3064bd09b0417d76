/* Sockets on the loopback interface, for the examples. Any failure ends the program. */
#ifndef LOOPBACK_H
#define LOOPBACK_H

#define _POSIX_C_SOURCE 200809L

#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

static inline _Noreturn void die(const char *subject, const char *cause)
{
    fprintf(stderr, "%s: %s\n", subject, cause);
    exit(EXIT_FAILURE);
}

static inline struct sockaddr_in loopback_address(const char *port)
{
    char *end;
    const unsigned long number = strtoul(port, &end, 10);
    if (end == port || *end != '\0' || number > UINT16_MAX)
        die(port, "not a port");
    return (struct sockaddr_in){.sin_family = AF_INET,
                                .sin_port = htons((uint16_t)number),
                                .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
}

/* `type` is SOCK_STREAM or SOCK_DGRAM, here and below. */
static inline int connect_to(const char *port, int type)
{
    const struct sockaddr_in address = loopback_address(port);
    const int fd = socket(AF_INET, type, 0);
    if (fd < 0 || connect(fd, (const struct sockaddr *)&address, sizeof address) != 0)
        die(port, strerror(errno));
    return fd;
}

/* Prints the port, as 0 takes any free one. Accepting from a stream socket does not block. */
static inline int listen_on(const char *port, int type)
{
    struct sockaddr_in address = loopback_address(port);
    socklen_t size = sizeof address;
    const int fd = socket(AF_INET, type, 0);
    if (fd < 0 || bind(fd, (struct sockaddr *)&address, size) != 0 ||
        getsockname(fd, (struct sockaddr *)&address, &size) != 0 ||
        (type == SOCK_STREAM &&
         (listen(fd, SOMAXCONN) != 0 || fcntl(fd, F_SETFL, O_NONBLOCK) != 0)))
        die(port, strerror(errno));
    printf("%u\n", (unsigned)ntohs(address.sin_port));
    fflush(stdout);
    return fd;
}

#endif
