/*
 * server PORT: echoes to each client what it sends, all on one thread. It listens on the loopback
 * interface and prints its port; 0 takes any free one.
 */
#include "connection.h"

#define CLIENTS_MAX 16

typedef struct client {
    connection link;
    uint8_t reply[BUFFER_SIZE];
} client;

/* Nothing is read while a reply is stuck, so a slow client cannot make the server hoard data. */
static result serve(client *c, struct pollfd *wait)
{
    for (;;) {
        wait->events = POLLOUT;
        result r = connection_send(&c->link);
        if (r != DONE || c->link.finishing)
            return r;

        size_t size;
        wait->events = POLLIN;
        r = connection_receive(&c->link, c->reply, &size);
        if (r == BLOCKED || r == FAILED)
            return r;
        connection_queue(&c->link, c->reply, size);
    }
}

static void dismiss(client *c, struct pollfd *wait)
{
    if (c->link.error != NULL)
        fprintf(stderr, "server: %s\n", c->link.error);
    connection_close(&c->link);
    wait->fd = -1;
}

static void admit(int listener, client *c, struct pollfd *wait)
{
    *wait = (struct pollfd){.fd = accept(listener, NULL, NULL), .events = POLLIN};
    if (wait->fd >= 0 && connection_open(&c->link, wait->fd) != DONE)
        dismiss(c, wait);
}

int main(int argc, char **argv)
{
    static client clients[CLIENTS_MAX];
    struct pollfd waits[CLIENTS_MAX + 1];
    struct pollfd *const door = &waits[CLIENTS_MAX];
    if (argc != 2) {
        fputs("usage: server PORT\n", stderr);
        return EXIT_FAILURE;
    }
    *door = (struct pollfd){.fd = listen_on(argv[1], SOCK_STREAM), .events = POLLIN};
    for (size_t i = 0; i < CLIENTS_MAX; i++)
        waits[i] = (struct pollfd){.fd = -1};

    while (poll(waits, CLIENTS_MAX + 1, -1) >= 0) {
        door->events = 0; /* while every place is taken, callers wait in the backlog */
        for (size_t i = 0; i < CLIENTS_MAX; i++) {
            if (waits[i].revents != 0 && serve(&clients[i], &waits[i]) != BLOCKED)
                dismiss(&clients[i], &waits[i]);
            if (waits[i].fd < 0 && door->revents != 0)
                admit(door->fd, &clients[i], &waits[i]);
            if (waits[i].fd < 0)
                door->events = POLLIN;
        }
    }
    perror("server");
    return EXIT_FAILURE;
}
