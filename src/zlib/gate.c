/*
 * Data that leaves as it is takes the form of ctxz's stored segments under the header of o0, which
 * has two bytes, 16K segments and a small decoder. Unlike deflate's stored blocks these may follow
 * ctxz, in this stream or in one that it is joined to. They cost 2 bytes, then 1 for each block and
 * 3 at most for the rest, so any stream can end within bounds if it has five bytes in hand.
 */
#include "gate.h"

#include <limits.h>

#define SEGMENT_MIN 256
#define CODED_MAX (GATE_BLOCK + GATE_BLOCK / SEGMENT_MIN + 2 * CTXZ_FLUSH_BOUND)
#define STORE_SIZE (GATE_BLOCK + CODED_MAX)

/* From docs/format.md. */
enum {
    SIGNATURE = 0x06,
    MODEL_O0 = 0x07,
    RECORD_END = 0x01,
    RECORD_STORED = 0x02,
    RECORD_LAST = 0x04,
    RECORD_STORED_FULL = 0x08,
    VARINT_MORE = 0x80
};

/* From RFC 1951. */
enum {
    BLOCK_HEADER_BITS = 3,
    LAST_STORED_BLOCK = 0x01,
    LAST_FIXED_BLOCK = 0x03,
    END_OF_BLOCK_BITS = 7,
    FIRST_LONG_LITERAL = 144,
    SHORT_LITERAL_BASE = 0x30,
    LONG_LITERAL_BASE = 0x100,
    LONG_LITERAL_BITS = 9
};

/* So many literals fit the head, and never take more than a stored block. */
#define LITERALS_MAX 27

void gate_reset(gate *g, ctxz_stream *body, history *h, bool bounded, bool wrapped)
{
    *g = (gate){
        .body = body, .history = h, .store = g->store, .bounded = bounded, .may_deflate = wrapped};
}

bool gate_copy(gate *copy, z_streamp strm, ctxz_stream *body, history *h, const gate *g)
{
    *copy = *g;
    copy->body = body;
    copy->history = h;
    if (g->store == NULL)
        return true;
    copy->store = stream_allocate(strm, STORE_SIZE);
    if (copy->store != NULL)
        memcpy(copy->store, g->store, STORE_SIZE);
    return copy->store != NULL;
}

/* `size` is what is held, or was when the head was queued. */
static const uint8_t *held_data(gate *g, size_t size)
{
    return g->store != NULL ? g->store : history_bytes(g->history) + (g->history->size - size);
}

/* Programs miss a Z_MEM_ERROR from deflate, so without memory it is the bound that gives way. */
static bool need_store(gate *g, z_streamp strm)
{
    if (g->store == NULL) {
        uint8_t *store = stream_allocate(strm, STORE_SIZE);
        if (store != NULL)
            memcpy(store, held_data(g, g->held), g->held);
        g->store = store;
        g->bounded = store != NULL;
    }
    return g->bounded;
}

size_t gate_input_limit(gate *g, z_streamp strm)
{
    if (g->bounded && g->held == g->history->capacity)
        (void)need_store(g, strm);
    if (!g->bounded)
        return strm->avail_in;
    const size_t most = g->store != NULL ? GATE_BLOCK : smaller(g->history->capacity, GATE_BLOCK);
    return smaller(strm->avail_in, most - g->held);
}

void gate_took(gate *g, const uint8_t *data, size_t size)
{
    if (g->store != NULL && g->held + size <= GATE_BLOCK)
        memcpy(g->store + g->held, data, size);
    g->held += size;
}

static void put_byte(gate *g, size_t byte)
{
    g->head[g->head_size++] = (uint8_t)byte;
}

/* Each of these three fills the head, and returns how much held data follows it. */
static size_t head_for_segment(gate *g, bool last)
{
    if (!g->after_stored) {
        put_byte(g, SIGNATURE);
        put_byte(g, MODEL_O0);
    }
    if (g->held == 0 || g->held == GATE_BLOCK) {
        put_byte(g, g->held == 0 ? RECORD_END : RECORD_STORED_FULL);
        return g->held;
    }
    put_byte(g, last ? RECORD_LAST : RECORD_STORED);
    if (g->held >= VARINT_MORE)
        put_byte(g, g->held | VARINT_MORE);
    put_byte(g, g->held >= VARINT_MORE ? g->held / VARINT_MORE : g->held);
    return g->held;
}

static size_t head_for_stored_block(gate *g)
{
    put_byte(g, LAST_STORED_BLOCK);
    put_byte(g, g->held);
    put_byte(g, g->held >> CHAR_BIT);
    put_byte(g, ~g->held);
    put_byte(g, ~g->held >> CHAR_BIT);
    return g->held;
}

/* A whole block in deflate's fixed code. `bits` receives its length. */
static size_t head_for_literals(gate *g, size_t *bits)
{
    const uint8_t *data = held_data(g, g->held);
    memset(g->head, 0, sizeof g->head);
    g->head[0] = LAST_FIXED_BLOCK;
    size_t at = BLOCK_HEADER_BITS;
    for (size_t i = 0; i < g->held; i++) {
        const bool is_long = data[i] >= FIRST_LONG_LITERAL;
        const unsigned code =
            data[i] + (unsigned)(is_long ? LONG_LITERAL_BASE : SHORT_LITERAL_BASE);
        for (unsigned left = is_long ? LONG_LITERAL_BITS : CHAR_BIT; left-- > 0; at++)
            g->head[at / CHAR_BIT] |= (uint8_t)((code >> left & 1) << at % CHAR_BIT);
    }
    *bits = at + END_OF_BLOCK_BITS;
    g->head_size = (*bits + CHAR_BIT - 1) / CHAR_BIT;
    return 0;
}

/* Queues the head and `tail` more bytes. `size` is all that the held data has come to. */
static void let_out(gate *g, size_t tail, bool sends_data, size_t size)
{
    g->total = g->head_size + tail;
    g->sent = 0;
    g->sends_data = g->after_stored = sends_data;
    g->may_deflate = false;
    g->passed += g->held;
    g->excess += (int64_t)size - (int64_t)g->held;
    g->held = g->coded = 0;
}

static bool pass_output(gate *g, size_t size)
{
    g->head_size = 0;
    let_out(g, g->coded, false, size);
    return false;
}

/* Takes the shorter form. */
static bool review_end(gate *g, size_t size)
{
    if ((!g->bounded && !g->may_deflate) || g->held >= GATE_BLOCK ||
        (g->store == NULL && g->held > g->history->size))
        return pass_output(g, size);
    size_t bits = 0;
    const size_t tail = !g->may_deflate          ? head_for_segment(g, true)
                        : g->held > LITERALS_MAX ? head_for_stored_block(g)
                                                 : head_for_literals(g, &bits);
    if (size <= g->head_size + tail)
        return pass_output(g, size);
    g->padding = (unsigned)(-bits % CHAR_BIT);
    let_out(g, tail, true, g->head_size + tail);
    return true;
}

static void hold_output(gate *g)
{
    g->body->avail_in = 0;
    g->body->next_out = g->store + GATE_BLOCK + g->coded;
    g->body->avail_out = CODED_MAX - g->coded;
    (void)ctxz_process(g->body, CTXZ_RUN);
    g->coded = CODED_MAX - g->body->avail_out;
}

bool gate_review(gate *g, z_streamp strm, gate_event event, size_t unwritten)
{
    const bool is_full = g->bounded && g->held == GATE_BLOCK;
    if (is_full) {
        g->body->avail_in = g->body->avail_out = 0;
        (void)ctxz_process(g->body, CTXZ_FLUSH);
    }
    const size_t size = g->coded + ctxz_pending(g->body) + unwritten;
    g->head_size = g->total = g->sent = 0;
    if (event == GATE_END)
        return review_end(g, size);
    if (event == GATE_INPUT && !is_full && ctxz_pending(g->body) == 0)
        return false;

    /* A flush ends a block of deflate too. A short message passes, so that the model learns. */
    const int64_t excess = g->excess + (int64_t)size - (int64_t)g->held;
    const int64_t reserve = event == GATE_FLUSH ? 0 : GATE_BLOCK_COST;
    if (!g->bounded || excess + reserve <= (int64_t)deflate_overhead(g->passed + g->held) ||
        (event == GATE_FLUSH && g->coded == 0) || size > CODED_MAX || !need_store(g, strm))
        return pass_output(g, size);

    hold_output(g);
    if (event == GATE_INPUT && !is_full)
        return false;
    const size_t tail = head_for_segment(g, false);
    let_out(g, tail, true, g->head_size + tail);
    return true;
}

void gate_note_flush(gate *g)
{
    const int64_t most = (int64_t)deflate_overhead(g->passed) - GATE_BLOCK_COST;
    g->excess = g->excess < most ? g->excess : most;
    g->may_deflate = g->after_stored = false;
}

static void send_part(gate *g, z_streamp strm, const uint8_t *part, size_t start, size_t end)
{
    const size_t count = smaller(end - g->sent, strm->avail_out);
    memcpy(strm->next_out, part + (g->sent - start), count);
    stream_gave(strm, count);
    g->sent += count;
}

bool gate_send(gate *g, z_streamp strm)
{
    if (g->sent < g->head_size)
        send_part(g, strm, g->head, 0, g->head_size);
    if (g->sent >= g->head_size && g->sent < g->total) {
        const size_t size = g->total - g->head_size;
        send_part(g, strm, g->sends_data ? held_data(g, size) : g->store + GATE_BLOCK, g->head_size,
                  g->total);
    }
    return g->sent == g->total;
}

size_t gate_memory(const gate *g)
{
    return g->store != NULL ? STORE_SIZE : 0;
}
