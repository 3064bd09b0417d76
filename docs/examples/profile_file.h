/* What the examples of packets share: a profile from `ctxz --train`, and lines as packets. */
#ifndef PROFILE_FILE_H
#define PROFILE_FILE_H

#include "loopback.h"

#include <ctxz.h>
#include <stdbool.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#define PACKET_ROOM CTXZ_PACKET_BOUND(CTXZ_PACKET_MAX)

/* A profile is used in place, so every process that maps the file shares one copy. */
static inline ctxz_profile map_profile(const char *name)
{
    struct stat status;
    const int fd = open(name, O_RDONLY);
    if (fd < 0 || fstat(fd, &status) != 0)
        die(name, strerror(errno));
    const void *bytes = mmap(NULL, (size_t)status.st_size, PROT_READ, MAP_PRIVATE, fd, 0);
    if (bytes == MAP_FAILED)
        die(name, strerror(errno));
    close(fd);

    ctxz_profile profile;
    if (ctxz_profile_parse(&profile, bytes, (size_t)status.st_size) != CTXZ_OK)
        die(name, profile.msg);
    return profile;
}

/* Encodes the next line of standard input, without its newline. False after the last. */
static inline bool encode_line(const ctxz_profile *profile, uint8_t packet[PACKET_ROOM],
                               size_t *packet_size)
{
    static char *line;
    static size_t capacity;
    const ssize_t length = getline(&line, &capacity, stdin);
    if (length <= 0)
        return false;
    const size_t size = (size_t)length - (line[length - 1] == '\n');
    *packet_size = PACKET_ROOM;
    const ctxz_status status = ctxz_packet_encode(profile, line, size, packet, packet_size);
    if (status != CTXZ_OK)
        die("cannot encode a line", ctxz_status_string(status));
    return true;
}

static inline void print_line(const char *label, const uint8_t *message, size_t size)
{
    fputs(label, stdout);
    fwrite(message, 1, size, stdout);
    putchar('\n');
    fflush(stdout);
}

/* Prints the packet's message as a line after `label`, or nothing if it does not decode. */
static inline ctxz_status print_packet(const ctxz_profile *profile, const char *label,
                                       const uint8_t *packet, size_t packet_size)
{
    static uint8_t message[CTXZ_PACKET_MAX];
    size_t size = sizeof message;
    const ctxz_status status = ctxz_packet_decode(profile, packet, packet_size, message, &size);
    if (status == CTXZ_OK)
        print_line(label, message, size);
    return status;
}

#endif
