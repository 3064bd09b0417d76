#include <ctxz.h>
#include <stdio.h>

int main(void)
{
    ctxz_stream tx = CTXZ_STREAM_INIT, rx = CTXZ_STREAM_INIT;
    if (ctxz_encode_init(&tx, NULL) != CTXZ_OK || ctxz_decode_init(&rx, NULL) != CTXZ_OK)
        return 1;
    for (int id = 1; id <= 5; id++) {
        char message[100], back[100];
        uint8_t wire[200]; /* holds any flushed message, so one call will do */
        const int size = snprintf(message, sizeof message, "{\"id\":%d,\"status\":\"ok\"}", id);

        tx.next_in = (const uint8_t *)message;
        tx.avail_in = (size_t)size;
        tx.next_out = wire;
        tx.avail_out = sizeof wire;
        if (ctxz_process(&tx, CTXZ_FLUSH) != CTXZ_OK) /* the model keeps what it has learnt */
            return 1;
        const size_t sent = sizeof wire - tx.avail_out;

        rx.next_in = wire;
        rx.avail_in = sent;
        rx.next_out = (uint8_t *)back;
        rx.avail_out = sizeof back;
        if (ctxz_process(&rx, CTXZ_RUN) != CTXZ_OK) /* rx.msg says why */
            return 1;
        printf("%.*s in %zu bytes\n", (int)(sizeof back - rx.avail_out), back, sent);
    }
    ctxz_end(&tx);
    ctxz_end(&rx);
    return 0;
}
