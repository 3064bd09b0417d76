/* What the examples of packets share: a profile from `ctxz --train`, and lines as packets. */
#ifndef PROFILE_FILE_H
#define PROFILE_FILE_H

#include "loopback.h"

#include <ctxz.h>
#include <stdbool.h>
#include <sys/stat.h>
#include <unistd.h>

#define PACKET_ROOM CTXZ_PACKET_BOUND(CTXZ_PACKET_MAX)

/*
 * The profile views *bytes, which the caller may free when it is done. Mapping the file would share
 * one copy among processes, but packets would be wrong if anyone then overwrote it.
 */
static inline ctxz_profile load_profile(const char *name, void **bytes)
{
    struct stat status;
    FILE *file = fopen(name, "rb");
    if (file == NULL || fstat(fileno(file), &status) != 0 ||
        (*bytes = malloc((size_t)status.st_size + 1)) == NULL)
        die(name, strerror(errno));
    const size_t size = fread(*bytes, 1, (size_t)status.st_size, file);
    fclose(file);

    ctxz_profile profile;
    if (ctxz_profile_parse(&profile, *bytes, size) != CTXZ_OK)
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
