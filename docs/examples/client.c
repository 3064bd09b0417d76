/*
 * client PORT: sends each line of standard input to server.c as a flushed message, and prints the
 * echo before it sends the next.
 */
#include "connection.h"

/* It reads while it writes, or a long message could fill the socket in both directions. */
static result exchange(connection *c, const char *message, size_t size)
{
    connection_queue(c, message, size);
    for (;;) {
        const result sending = connection_send(c);
        if (sending == FAILED)
            return FAILED;

        uint8_t echo[BUFFER_SIZE];
        size_t count;
        result receiving;
        while ((receiving = connection_receive(c, echo, &count)) == DONE)
            fwrite(echo, 1, count, stdout);
        fflush(stdout);
        if (receiving == ENDED && !c->finishing)
            return fail(c, "the server ended its stream early");
        if (receiving != BLOCKED)
            return receiving;
        if (sending == DONE && !c->finishing && c->decoder.total_out >= c->encoder.total_in)
            return DONE;

        struct pollfd wait = {.fd = c->fd, .events = sending == DONE ? POLLIN : POLLIN | POLLOUT};
        if (poll(&wait, 1, -1) < 0)
            return fail(c, strerror(errno));
    }
}

int main(int argc, char **argv)
{
    if (argc != 2) {
        fputs("usage: client PORT <LINES\n", stderr);
        return EXIT_FAILURE;
    }
    connection c;
    char *line = NULL;
    size_t capacity = 0;
    result r = connection_open(&c, connect_to(argv[1], SOCK_STREAM));
    while (r == DONE) {
        const ssize_t size = getline(&line, &capacity, stdin);
        r = exchange(&c, line, size > 0 ? (size_t)size : 0);
    }
    if (r == FAILED)
        fprintf(stderr, "client: %s\n", c.error);
    else
        fprintf(stderr, "sent %llu bytes in %llu\n", (unsigned long long)c.encoder.total_in,
                (unsigned long long)c.encoder.total_out);
    free(line);
    connection_close(&c);
    return r == FAILED ? EXIT_FAILURE : EXIT_SUCCESS;
}
