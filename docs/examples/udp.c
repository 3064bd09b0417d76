/*
 * Messages over UDP. Each is a packet that decodes alone, so one that is lost, late or damaged
 * costs no other. A datagram is a 16-bit sequence number and then the packet.
 *
 *     ctxz --train --check=2 samples.txt -o my.profile
 *     udp receive my.profile PORT         prints its port, then each message after its number
 *     udp send my.profile PORT <LINES
 *     udp send-badly my.profile PORT <LINES   the same, but loses and reorders datagrams
 */
#include "profile_file.h"

#define HEADER_SIZE 2
#define LOSE_EVERY 7
#define DELAY_EVERY 5

typedef struct datagram {
    size_t size; /* 0 for none */
    uint8_t bytes[HEADER_SIZE + PACKET_ROOM];
} datagram;

static void transmit(int fd, datagram *d)
{
    if (d->size != 0 && send(fd, d->bytes, d->size, 0) < 0)
        die("cannot send", strerror(errno));
    d->size = 0;
}

static void send_lines(const ctxz_profile *profile, int fd, bool badly)
{
    static datagram next, delayed;
    for (unsigned number = 1; encode_line(profile, next.bytes + HEADER_SIZE, &next.size);
         number++) {
        next.bytes[0] = (uint8_t)(number >> 8);
        next.bytes[1] = (uint8_t)number;
        next.size += HEADER_SIZE;
        if (badly && number % LOSE_EVERY == 0)
            continue;
        if (badly && number % DELAY_EVERY == 0) {
            delayed = next;
            continue;
        }
        transmit(fd, &next);
        transmit(fd, &delayed);
    }
    transmit(fd, &delayed);
}

/* Without check bytes in the profile, a damaged or stray packet would print as a wrong message. */
static _Noreturn void receive(const ctxz_profile *profile, int fd)
{
    static uint8_t bytes[HEADER_SIZE + PACKET_ROOM];
    for (ssize_t size; (size = recv(fd, bytes, sizeof bytes, 0)) >= 0;) {
        if (size < HEADER_SIZE)
            continue;
        char label[sizeof "65535 "];
        snprintf(label, sizeof label, "%d ", bytes[0] << 8 | bytes[1]);
        const ctxz_status status =
            print_packet(profile, label, bytes + HEADER_SIZE, (size_t)size - HEADER_SIZE);
        if (status != CTXZ_OK)
            fprintf(stderr, "%sdropped: %s\n", label, ctxz_status_string(status));
    }
    die("cannot receive", strerror(errno));
}

int main(int argc, char **argv)
{
    const char *role = argc == 4 ? argv[1] : "";
    const bool receiving = strcmp(role, "receive") == 0, badly = strcmp(role, "send-badly") == 0;
    if (!receiving && !badly && strcmp(role, "send") != 0)
        die("usage", "udp receive|send|send-badly PROFILE PORT");
    static void *bytes;
    const ctxz_profile profile = load_profile(argv[2], &bytes);
    if (receiving)
        receive(&profile, listen_on(argv[3], SOCK_DGRAM));
    send_lines(&profile, connect_to(argv[3], SOCK_DGRAM), badly);
    return EXIT_SUCCESS;
}
