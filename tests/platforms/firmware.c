/*
 * Sends messages as a microcontroller would: from static buffers, with a profile in flash.
 *
 * Each line of output has the size and CRC of what was sent, which must be the same on every
 * machine. After a tab, a Cortex-M adds what that cost in RAM.
 */
#include "fixtures.h"

#include <ctxz.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define ARENA_SIZE 32768
#define WIRE_SIZE 16384

static uint8_t wire[WIRE_SIZE], received[WIRE_SIZE];
static size_t wire_size, arena_used;
static ctxz_stream stream;
static ctxz_profile profile;

static void check(bool holds, const char *what)
{
    if (!holds) {
        printf("failed: %s (%s)\n", what, stream.msg != NULL ? stream.msg : "no message");
        exit(EXIT_FAILURE);
    }
}

#define CHECK(condition) check(condition, #condition)

/* One stream lives at a time, and it allocates once. */
static void *take_arena(void *opaque, size_t size)
{
    static uint8_t arena[ARENA_SIZE];
    (void)opaque;
    arena_used = size;
    return size <= sizeof arena ? arena : NULL;
}

static void return_arena(void *opaque, void *address)
{
    (void)opaque, (void)address;
}

static void start(bool encode, const char *spec, bool with_profile)
{
    ctxz_options options;
    CHECK(ctxz_options_parse(&options, spec, NULL, 0) == CTXZ_OK);
    ctxz_end(&stream);
    stream = (ctxz_stream){.alloc_fn = take_arena, .free_fn = return_arena};
    CHECK((encode ? ctxz_encode_init : ctxz_decode_init)(&stream, &options) == CTXZ_OK);
    CHECK(!with_profile || ctxz_set_profile(&stream, &profile) == CTXZ_OK);
    stream.next_out = encode ? wire : received;
    stream.avail_out = WIRE_SIZE;
}

static size_t message_size(size_t at)
{
    const uint8_t *first = fixture_messages.data + at;
    const uint8_t *last = memchr(first, '\n', fixture_messages.size - at);
    return last != NULL ? (size_t)(last - first) + 1 : fixture_messages.size - at;
}

static void stream_both_ways(const char *spec, bool with_profile)
{
    start(true, spec, with_profile);
    for (size_t at = 0; at < fixture_messages.size; at += message_size(at)) {
        stream.next_in = fixture_messages.data + at;
        stream.avail_in = message_size(at);
        CHECK(ctxz_process(&stream, CTXZ_FLUSH) == CTXZ_OK);
    }
    CHECK(ctxz_finish(&stream) == CTXZ_STREAM_END);
    wire_size = (size_t)stream.total_out;
    const size_t encoder_used = arena_used;

    memset(received, 0, sizeof received);
    start(false, "auto", with_profile);
    stream.next_in = wire;
    stream.avail_in = wire_size;
    CHECK(ctxz_finish(&stream) == CTXZ_STREAM_END);
    CHECK(stream.total_out == fixture_messages.size);
    CHECK(memcmp(received, fixture_messages.data, fixture_messages.size) == 0);
    arena_used = encoder_used;
}

static void packets_both_ways(void)
{
    wire_size = arena_used = 0;
    for (size_t at = 0; at < fixture_messages.size; at += message_size(at)) {
        const uint8_t *message = fixture_messages.data + at;
        uint8_t *packet = wire + wire_size;
        size_t sent = WIRE_SIZE - wire_size, size = sizeof received;
        CHECK(ctxz_packet_encode(&profile, message, message_size(at), packet, &sent) == CTXZ_OK);
        CHECK(ctxz_packet_decode(&profile, packet, sent, received, &size) == CTXZ_OK);
        CHECK(size == message_size(at) && memcmp(received, message, size) == 0);
        wire_size += sent;
    }

    /* The profile's own table of codes is nothing like its samples, so it takes the fallback. */
    const uint8_t *unlike = fixture_profile.data + 412;
    const size_t unlike_size = 600;
    size_t sent = WIRE_SIZE - wire_size, size = sizeof received;
    CHECK(ctxz_packet_encode(&profile, unlike, unlike_size, wire + wire_size, &sent) == CTXZ_OK);
    CHECK(wire[wire_size] == 1);
    CHECK(ctxz_packet_decode(&profile, wire + wire_size, sent, received, &size) == CTXZ_OK);
    CHECK(size == unlike_size && memcmp(received, unlike, size) == 0);
    wire_size += sent;
}

#ifdef CTXZ_MINIMAL
#define STACK_PAINTED 16384
#define PAINT 0xA5

static volatile uint8_t *stack_pointer(void)
{
    volatile uint8_t *pointer;
    __asm__ volatile("mov %0, sp" : "=r"(pointer));
    return pointer;
}

static void paint_stack(void)
{
    volatile uint8_t *top = stack_pointer();
    for (size_t depth = 1; depth <= STACK_PAINTED; depth++)
        *(top - depth) = PAINT;
}

static size_t stack_used(void)
{
    const volatile uint8_t *top = stack_pointer();
    size_t depth = STACK_PAINTED;
    while (depth > 0 && *(top - depth) == PAINT)
        depth--;
    return depth;
}

static void check_is_refused(fixture foreign)
{
    start(false, "auto", false);
    stream.next_in = foreign.data;
    stream.avail_in = foreign.size;
    CHECK(ctxz_finish(&stream) == CTXZ_FORMAT_ERROR && stream.total_out == 0);
    CHECK(strstr(stream.msg, "build") != NULL);
}
#endif

/* With no spec, it sends packets. */
static void exchange(const char *spec, bool with_profile)
{
#ifdef CTXZ_MINIMAL
    paint_stack();
#endif
    CHECK(!with_profile ||
          ctxz_profile_parse(&profile, fixture_profile.data, fixture_profile.size) == CTXZ_OK);
    if (spec != NULL)
        stream_both_ways(spec, with_profile);
    else
        packets_both_ways();
    CHECK(wire_size < fixture_messages.size / 2);
#ifdef CTXZ_MINIMAL
    const size_t stack = stack_used();
    CHECK(stack <= STACK_MAX);
#endif

    printf("%s%s: %lu bytes, CRC %08lx", spec != NULL ? spec : "packets",
           with_profile ? " with a profile" : "", (unsigned long)wire_size,
           (unsigned long)ctxz_dictionary_id(wire, wire_size));
#ifdef CTXZ_MINIMAL
    printf("\tstack %lu, buffer %lu", (unsigned long)stack, (unsigned long)arena_used);
#endif
    putchar('\n');
}

int main(void)
{
    exchange(NULL, true);
    exchange("auto:mem=16K", true);
    exchange("auto:mem=32K", false);
    for (unsigned level = 1; level <= 9; level++) {
        char spec[40];
        snprintf(spec, sizeof spec, "auto:level=%u,mem=16K,format=raw", level);
        exchange(spec, false);
    }
#ifdef CTXZ_MINIMAL
    check_is_refused(fixture_paper);
    check_is_refused(fixture_retired);
#endif
    return 0;
}
