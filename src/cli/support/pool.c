/*
 * A ring of pieces between one reader and the workers. The reader fills slots in order, any idle
 * worker claims the next, and whichever worker finds the oldest slot finished writes it out.
 *
 * The ring has two slots a thread. That bounds memory, and lets a worker go on while an earlier
 * piece is still running. As workers do the writing, a reader waiting for input holds nothing up.
 */
#include "pool.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define SLOTS_PER_THREAD 2

typedef struct slot {
    transfer piece;
    uint64_t input_end; /* how much of the whole input ends with this piece */
    bool finished, succeeded;
} slot;

struct pool {
    transfer *whole;
    piece_fn *work;
    int cancel[2]; /* a pipe that wakes the reader after a failure */
    pthread_t threads[THREADS_MAX];
    size_t thread_count, thread_limit, slot_count;

    pthread_mutex_t lock; /* guards what follows, and each slot's `finished` */
    pthread_cond_t work_ready, slot_written;
    uint64_t submitted, claimed, written; /* counts of pieces; each is at most the one before */
    bool writing, failed, closing;
    slot slots[];
};

static slot *slot_of(pool *p, uint64_t piece)
{
    return &p->slots[piece % p->slot_count];
}

/* A piece that failed still gives what it had made, as a stream would. */
static bool write_slot(transfer *whole, const slot *s)
{
    const bool wrote = sink_write(&whole->out, s->piece.out.held.bytes, s->piece.out.held.size);
    progress_update(&whole->progress, s->input_end, whole->out.total);
    return wrote && s->succeeded;
}

/* Called with the lock, which it lets go of while it writes. */
static void write_finished(pool *p)
{
    while (!p->writing && !p->failed && slot_of(p, p->written)->finished) {
        slot *s = slot_of(p, p->written);
        p->writing = true;
        pthread_mutex_unlock(&p->lock);
        const bool succeeded = write_slot(p->whole, s);
        pthread_mutex_lock(&p->lock);
        p->writing = s->finished = false;
        if (succeeded) {
            p->written++;
        } else {
            p->failed = true;
            close(p->cancel[1]);
        }
        pthread_cond_signal(&p->slot_written);
    }
}

static void *run_worker(void *argument)
{
    pool *p = argument;
    coder c = {0};
    pthread_mutex_lock(&p->lock);
    while (!p->closing && !p->failed) {
        if (p->claimed == p->submitted) {
            pthread_cond_wait(&p->work_ready, &p->lock);
            continue;
        }
        slot *s = slot_of(p, p->claimed++);
        pthread_mutex_unlock(&p->lock);
        s->succeeded = p->work(&s->piece, &c);
        pthread_mutex_lock(&p->lock);
        s->finished = true;
        write_finished(p);
    }
    pthread_mutex_unlock(&p->lock);
    ctxz_end(&c.stream);
    ctxz_reader_free(c.reader);
    return NULL;
}

size_t pool_threads(const settings *s, uint64_t memory, uint64_t piece_size)
{
    /* The reader has a piece too, and may have a model. */
    const uint64_t room = s->memory_limit - least(s->memory_limit, memory + piece_size);
    const uint64_t affordable = room / (memory + SLOTS_PER_THREAD * piece_size);
    return affordable > 1 ? (size_t)least(affordable, s->threads) : 1;
}

pool *pool_open(transfer *whole, piece_fn *work, size_t threads)
{
    const size_t slot_count = SLOTS_PER_THREAD * threads;
    pool *p = calloc(1, sizeof *p + slot_count * sizeof(slot));
    if (p == NULL || pipe(p->cancel) != 0) {
        transfer_fail(whole, "%s", strerror(errno));
        free(p);
        return NULL;
    }
    p->whole = whole;
    p->work = work;
    p->thread_limit = threads;
    p->slot_count = slot_count;
    pthread_mutex_init(&p->lock, NULL);
    pthread_cond_init(&p->work_ready, NULL);
    pthread_cond_init(&p->slot_written, NULL);
    whole->in.cancel_fd = p->cancel[0];
    return p;
}

/* Waits until at most `count` pieces are unwritten. False if one has failed. */
static bool await_backlog(pool *p, size_t count)
{
    pthread_mutex_lock(&p->lock);
    while (!p->failed && p->submitted - p->written > count)
        pthread_cond_wait(&p->slot_written, &p->lock);
    const bool failed = p->failed;
    pthread_mutex_unlock(&p->lock);
    return !failed;
}

/* Threads start as pieces come, and fewer than were asked for will do. */
static bool add_thread(pool *p)
{
    if (p->thread_count == p->thread_limit)
        return true;
    const int error = pthread_create(&p->threads[p->thread_count], NULL, run_worker, p);
    if (error == 0)
        p->thread_count++;
    return p->thread_count > 0 ||
           transfer_fail(p->whole, "cannot start a thread: %s", strerror(error));
}

bool pool_submit(pool *p, size_t size)
{
    if (!await_backlog(p, p->slot_count - 1) || !add_thread(p))
        return false;
    transfer *whole = p->whole;
    slot *s = slot_of(p, p->submitted);
    buffer in = s->piece.in.held;
    buffer out = s->piece.out.held;
    in.size = out.size = 0;
    if (!buffer_append(&in, source_data(&whole->in), size))
        return transfer_fail(whole, "%s", strerror(ENOMEM));
    source_consume(&whole->in, size);

    s->piece = transfer_new(whole->settings, source_in_memory(in), IN_MEMORY);
    s->piece.options = whole->options;
    s->piece.out.held = out;
    s->piece.origin = whole->in.total - size;
    s->input_end = whole->in.total;

    pthread_mutex_lock(&p->lock);
    p->submitted++;
    pthread_cond_signal(&p->work_ready);
    pthread_mutex_unlock(&p->lock);
    return true;
}

bool pool_is_busy(pool *p)
{
    pthread_mutex_lock(&p->lock);
    const bool busy = !p->failed && p->written < p->submitted;
    pthread_mutex_unlock(&p->lock);
    return busy;
}

bool pool_drain(pool *p)
{
    return await_backlog(p, 0);
}

bool pool_close(pool *p)
{
    const bool succeeded = pool_drain(p);
    pthread_mutex_lock(&p->lock);
    p->closing = true;
    pthread_cond_broadcast(&p->work_ready);
    pthread_mutex_unlock(&p->lock);
    for (size_t i = 0; i < p->thread_count; i++)
        pthread_join(p->threads[i], NULL);

    if (succeeded) {
        close(p->cancel[1]);
    } else {
        /* The piece comes earlier in the input than anything that the reader has met since. */
        const transfer *piece = &slot_of(p, p->written)->piece;
        p->whole->cause[0] = '\0';
        transfer_fail(p->whole, "%s",
                      piece->out.error != 0 ? strerror(piece->out.error) : piece->cause);
    }
    close(p->cancel[0]);
    p->whole->in.cancel_fd = -1;
    for (size_t i = 0; i < p->slot_count; i++)
        transfer_free(&p->slots[i].piece);
    pthread_cond_destroy(&p->slot_written);
    pthread_cond_destroy(&p->work_ready);
    pthread_mutex_destroy(&p->lock);
    free(p);
    return succeeded;
}
