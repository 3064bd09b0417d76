/*
 * A compressed, non-blocking socket, shared by client.c and server.c. Each direction is one stream
 * with a flush after every message. Like TCP, it carries bytes and does not mark where messages
 * end.
 */
#ifndef CONNECTION_H
#define CONNECTION_H

#include "loopback.h"

#include <ctxz.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdbool.h>
#include <unistd.h>

#define BUFFER_SIZE 1500

typedef enum result {
    DONE,
    BLOCKED, /* call again when poll says so */
    ENDED,   /* the peer has finished its stream */
    FAILED   /* `error` says why */
} result;

typedef struct connection {
    int fd;
    const char *error;
    ctxz_stream encoder, decoder;
    uint8_t wire_in[BUFFER_SIZE], wire_out[BUFFER_SIZE];
    size_t sent, made; /* positions in wire_out */
    bool encoding;     /* the encoder has more to give */
    bool finishing;
} connection;

static result fail(connection *c, const char *error)
{
    c->error = error;
    return FAILED;
}

static result socket_trouble(connection *c)
{
    return errno == EAGAIN || errno == EINTR ? BLOCKED : fail(c, strerror(errno));
}

/* Takes over a connected socket. Close the connection even if this fails. */
static result connection_open(connection *c, int fd)
{
    const int on = 1;
    *c = (connection){.fd = fd};
    if (fcntl(fd, F_SETFL, O_NONBLOCK) != 0 ||
        setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) != 0)
        return fail(c, strerror(errno));

    /* The peer's header chooses the decoder's memory, so allow no more than the default. */
    ctxz_options options;
    if (ctxz_options_parse(&options, "auto:format=raw,max-mem=256K", NULL, 0) != CTXZ_OK ||
        ctxz_encode_init(&c->encoder, &options) != CTXZ_OK ||
        ctxz_decode_init(&c->decoder, &options) != CTXZ_OK)
        return fail(c, "cannot start the streams");
    return DONE;
}

static void connection_close(connection *c)
{
    ctxz_end(&c->encoder);
    ctxz_end(&c->decoder);
    close(c->fd);
}

/* The message must stay in place until connection_send is DONE. No bytes end the stream. */
static void connection_queue(connection *c, const void *message, size_t size)
{
    c->encoder.next_in = message;
    c->encoder.avail_in = size;
    c->encoding = true;
    c->finishing = size == 0;
}

static result connection_send(connection *c)
{
    ctxz_stream *s = &c->encoder;
    for (;;) {
        while (c->sent < c->made) {
            const ssize_t count =
                send(c->fd, c->wire_out + c->sent, c->made - c->sent, MSG_NOSIGNAL);
            if (count < 0)
                return socket_trouble(c);
            c->sent += (size_t)count;
        }
        if (!c->encoding)
            return DONE;

        s->next_out = c->wire_out;
        s->avail_out = sizeof c->wire_out;
        const ctxz_status status = c->finishing ? ctxz_finish(s) : ctxz_process(s, CTXZ_FLUSH);
        if (status < 0)
            return fail(c, s->msg);
        c->sent = 0;
        c->made = sizeof c->wire_out - s->avail_out;
        /* A flush is complete when a call leaves room. */
        c->encoding = c->finishing ? status != CTXZ_STREAM_END : s->avail_out == 0;
    }
}

/* DONE means that *size bytes are in `data`. Call until BLOCKED: the decoder may hold more. */
static result connection_receive(connection *c, uint8_t data[BUFFER_SIZE], size_t *size)
{
    ctxz_stream *s = &c->decoder;
    for (bool closed = false;;) {
        s->next_out = data;
        s->avail_out = BUFFER_SIZE;
        const ctxz_status status = closed ? ctxz_finish(s) : ctxz_process(s, CTXZ_RUN);
        *size = BUFFER_SIZE - s->avail_out;
        if (status < 0)
            return fail(c, s->msg);
        if (status == CTXZ_NEED_DICT || status == CTXZ_NEED_PROFILE)
            return fail(c, "the peer uses a dictionary or a profile");
        if (*size > 0)
            return DONE;
        if (status == CTXZ_STREAM_END)
            return ENDED;

        /* With room to spare, the decoder has taken all of its input. */
        const ssize_t count = recv(c->fd, c->wire_in, sizeof c->wire_in, 0);
        if (count < 0)
            return socket_trouble(c);
        s->next_in = c->wire_in;
        s->avail_in = (size_t)count;
        closed = count == 0;
    }
}

#endif
