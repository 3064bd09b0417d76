/*
 * One feed for many listeners, who may join at any time. Each message is encoded once, as a packet,
 * and the same bytes go to everyone: the server keeps no compression state for a listener. A
 * newcomer gets the profile and then the very next message, with no history to replay.
 *
 *     broadcast serve my.profile PORT <LINES   prints its port
 *     broadcast listen PORT
 *
 * TCP does not mark where packets end, so each follows its length as a varint. So does the profile.
 */
#include "profile_file.h"

#include <sys/time.h>

#define LISTENERS_MAX 64
#define VARINT_MAX 4
#define PROFILE_SIZE_MAX (16 << 20)
#define STALL_SECONDS 2 /* a listener that takes nothing for this long is dropped */

static bool send_frame(int fd, const uint8_t *bytes, size_t size)
{
    uint8_t length[VARINT_MAX];
    size_t count = 0, rest = size;
    for (; rest >= 0x80; rest >>= 7)
        length[count++] = (uint8_t)(rest | 0x80);
    length[count++] = (uint8_t)rest;
    struct iovec parts[] = {{length, count}, {(void *)bytes, size}};
    const struct msghdr frame = {.msg_iov = parts, .msg_iovlen = 2};
    return sendmsg(fd, &frame, MSG_NOSIGNAL) == (ssize_t)(count + size);
}

/* False if the feed ends before the frame begins. */
static bool read_frame(FILE *feed, uint8_t *bytes, size_t room, size_t *size)
{
    int byte = getc(feed);
    if (byte == EOF && !ferror(feed))
        return false;
    *size = (size_t)(byte & 0x7f);
    for (unsigned i = 1; i < VARINT_MAX && byte >= 0x80; i++) {
        byte = getc(feed);
        *size |= (size_t)(byte & 0x7f) << 7 * i;
    }
    if (byte == EOF || byte >= 0x80 || *size > room || fread(bytes, 1, *size, feed) != *size)
        die("the feed", "a frame is cut off or too long");
    return true;
}

static bool welcome(int fd, const ctxz_profile *profile)
{
    const struct timeval patience = {.tv_sec = STALL_SECONDS};
    return fcntl(fd, F_SETFL, 0) == 0 &&
           setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience) == 0 &&
           send_frame(fd, profile->bytes, profile->size);
}

static void serve(const char *profile_name, const char *port)
{
    static uint8_t packet[PACKET_ROOM];
    static void *file;
    const ctxz_profile profile = load_profile(profile_name, &file);
    if (profile.size > PROFILE_SIZE_MAX)
        die(profile_name, "too large to send");
    const int door = listen_on(port, SOCK_STREAM);
    int listeners[LISTENERS_MAX];
    size_t count = 0;
    for (size_t size; encode_line(&profile, packet, &size);) {
        for (int fd; count < LISTENERS_MAX && (fd = accept(door, NULL, NULL)) >= 0;) {
            if (welcome(fd, &profile))
                listeners[count++] = fd;
            else
                close(fd);
        }
        for (size_t i = count; i-- > 0;) {
            if (!send_frame(listeners[i], packet, size)) {
                close(listeners[i]);
                listeners[i] = listeners[--count];
            }
        }
    }
}

static void listen_to(const char *port)
{
    static uint8_t profile_bytes[PROFILE_SIZE_MAX], packet[PACKET_ROOM];
    FILE *feed = fdopen(connect_to(port, SOCK_STREAM), "rb");
    if (feed == NULL)
        die(port, strerror(errno));
    fputs("joined\n", stderr);

    /* ctxz_profile_parse checks what it is given, so the bytes may come from the network. */
    ctxz_profile profile;
    size_t size;
    if (!read_frame(feed, profile_bytes, sizeof profile_bytes, &size))
        die("the feed", "it ended before the profile");
    if (ctxz_profile_parse(&profile, profile_bytes, size) != CTXZ_OK)
        die("the feed's profile", profile.msg);
    while (read_frame(feed, packet, sizeof packet, &size)) {
        const ctxz_status status = print_packet(&profile, "", packet, size);
        if (status != CTXZ_OK)
            die("the feed", ctxz_status_string(status));
    }
    fclose(feed);
}

int main(int argc, char **argv)
{
    if (argc == 4 && strcmp(argv[1], "serve") == 0)
        serve(argv[2], argv[3]);
    else if (argc == 3 && strcmp(argv[1], "listen") == 0)
        listen_to(argv[2]);
    else
        die("usage", "broadcast serve PROFILE PORT <LINES, or broadcast listen PORT");
    return EXIT_SUCCESS;
}
