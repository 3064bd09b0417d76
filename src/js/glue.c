/*
 * The WebAssembly module's exports, which lib/wasm.ts declares. Data passes through two fixed
 * buffers, so the module's memory, which can never shrink, does not grow with the data.
 */
#include <malloc.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "ctxz.h"

#define EXPORT(name) __attribute__((export_name(#name)))

#define BUFFER_SIZE CTXZ_PACKET_BOUND(CTXZ_PACKET_MAX)
#define REASON_SIZE 512

/* For glue_stream_run, beside the values of ctxz_action. */
#define ACTION_FINISH (-1)

/* What a call leaves for JavaScript beside its status. lib/wasm.ts knows the order. */
static struct report {
    void *handle;        /* what was opened */
    size_t used, made;   /* bytes of `input` and `output` */
    const char *message; /* the cause of an error */
    uint8_t *input, *output;
    size_t buffer_size;
    size_t allocated;
} report;

static uint8_t input[BUFFER_SIZE], output[BUFFER_SIZE];
static char reason[REASON_SIZE];

/* Streams keep a profile alive, so JavaScript may free the two in any order. */
typedef struct profile {
    ctxz_profile parsed;
    size_t references;
    uint8_t *bytes;
} profile;

typedef struct stream {
    ctxz_stream inner;
    profile *profile;
} stream;

EXPORT(start) struct report *glue_start(void)
{
    report.input = input;
    report.output = output;
    report.buffer_size = BUFFER_SIZE;
    report.message = ctxz_version();
    return &report;
}

EXPORT(allocate) void *glue_allocate(size_t size)
{
    void *address = malloc(size > 0 ? size : 1);
    report.allocated += malloc_usable_size(address);
    return address;
}

EXPORT(release) void glue_release(void *address)
{
    report.allocated -= malloc_usable_size(address);
    free(address);
}

static void *counted_alloc(void *opaque, size_t size)
{
    (void)opaque;
    return glue_allocate(size);
}

static void counted_free(void *opaque, void *address)
{
    (void)opaque;
    glue_release(address);
}

static ctxz_status explain(ctxz_status status, const char *cause)
{
    if (status < 0)
        report.message = cause != NULL ? cause : ctxz_status_string(status);
    return status;
}

/* ---- Profiles ---- */

EXPORT(profileRelease) void glue_profile_release(profile *p)
{
    if (p != NULL && --p->references == 0) {
        glue_release(p->bytes);
        glue_release(p);
    }
}

/* Takes over `bytes`, which came from glue_allocate. */
EXPORT(profileOpen) ctxz_status glue_profile_open(uint8_t *bytes, size_t size)
{
    profile *p = glue_allocate(sizeof *p);
    if (p == NULL) {
        glue_release(bytes);
        return explain(CTXZ_MEM_ERROR, NULL);
    }
    *p = (profile){.references = 1, .bytes = bytes};
    report.handle = p;
    const ctxz_status status = ctxz_profile_parse(&p->parsed, bytes, size);
    explain(status, p->parsed.msg);
    if (status != CTXZ_OK)
        glue_profile_release(p);
    return status;
}

EXPORT(profileId) uint32_t glue_profile_id(const profile *p)
{
    return p->parsed.id;
}

EXPORT(profileCheck) uint32_t glue_profile_check(const profile *p)
{
    return p->parsed.check;
}

EXPORT(packetEncode) ctxz_status glue_packet_encode(const profile *p, size_t size)
{
    report.made = BUFFER_SIZE;
    return explain(ctxz_packet_encode(&p->parsed, input, size, output, &report.made), NULL);
}

EXPORT(packetDecode) ctxz_status glue_packet_decode(const profile *p, size_t size)
{
    report.made = BUFFER_SIZE;
    const ctxz_status status = ctxz_packet_decode(&p->parsed, input, size, output, &report.made);
    return explain(status, status == CTXZ_DATA_ERROR
                               ? "the packet is corrupt, or was written with another profile"
                               : NULL);
}

/* ---- Streams ---- */

EXPORT(streamClose) void glue_stream_close(stream *s)
{
    ctxz_end(&s->inner);
    glue_profile_release(s->profile);
    glue_release(s);
}

/* The spec is in `input`. `p` may be NULL; a decoder leaves it aside until a header asks for it. */
EXPORT(streamOpen) ctxz_status glue_stream_open(bool encodes, profile *p)
{
    ctxz_options options;
    ctxz_status status = ctxz_options_parse(&options, (const char *)input, reason, sizeof reason);
    if (status != CTXZ_OK)
        return explain(status, reason);
    stream *s = glue_allocate(sizeof *s);
    if (s == NULL)
        return explain(CTXZ_MEM_ERROR, NULL);
    *s = (stream){.inner = {.alloc_fn = counted_alloc, .free_fn = counted_free}, .profile = p};
    report.handle = s;
    if (p != NULL)
        p->references++;

    status = (encodes ? ctxz_encode_init : ctxz_decode_init)(&s->inner, &options);
    if (status == CTXZ_OK && encodes && p != NULL)
        status = ctxz_set_profile(&s->inner, &p->parsed);
    explain(status, s->inner.msg);
    if (status != CTXZ_OK)
        glue_stream_close(s);
    return status;
}

EXPORT(streamRun) ctxz_status glue_stream_run(stream *s, size_t size, int action)
{
    ctxz_stream *inner = &s->inner;
    inner->next_in = input;
    inner->avail_in = size;
    inner->next_out = output;
    inner->avail_out = BUFFER_SIZE;
    ctxz_status status;
    do
        status =
            action == ACTION_FINISH ? ctxz_finish(inner) : ctxz_process(inner, (ctxz_action)action);
    while (status == CTXZ_NEED_PROFILE && s->profile != NULL &&
           (status = ctxz_set_profile(inner, &s->profile->parsed)) == CTXZ_OK);
    report.used = size - inner->avail_in;
    report.made = BUFFER_SIZE - inner->avail_out;
    return explain(status, inner->msg);
}

EXPORT(streamSetDictionary)
ctxz_status glue_stream_set_dictionary(stream *s, const uint8_t *dictionary, size_t size)
{
    const ctxz_status status = ctxz_set_dictionary(&s->inner, dictionary, size);
    return explain(status, s->inner.msg);
}

EXPORT(streamNext) ctxz_status glue_stream_next(stream *s)
{
    const ctxz_status status = ctxz_decode_next(&s->inner);
    return explain(status, s->inner.msg);
}

EXPORT(streamIsFlushed) int glue_stream_is_flushed(const stream *s)
{
    return ctxz_is_flushed(&s->inner);
}

/* The id of the profile or dictionary that the header names. */
EXPORT(streamNeededId) uint32_t glue_stream_needed_id(const stream *s)
{
    ctxz_header header = {0};
    (void)ctxz_header_get(&header, &s->inner);
    return header.has_profile ? header.profile_id : header.dictionary_id;
}
