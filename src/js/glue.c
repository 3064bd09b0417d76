/*
 * The WebAssembly module's exports, which lib/wasm.ts declares. Data passes through two fixed
 * buffers, so the module's memory, which can never shrink, does not grow with the data.
 */
#include <malloc.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#include "ctxz.h"

#define EXPORT(name) __attribute__((export_name(#name)))

#define BUFFER_SIZE CTXZ_PACKET_BOUND(CTXZ_PACKET_MAX)
#define REASON_SIZE 512

#ifdef CTXZ_DECODE_ONLY
#define CAN_ENCODE false
#else
#define CAN_ENCODE true
#endif
#define CANNOT_ENCODE "ctxz/decode only decodes: to encode, import \"ctxz\""

/* For glue_stream_run and glue_reader_run, beside the values of ctxz_action. */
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

/* A profile's file. It and the sets count their users, so JavaScript may free them in any order. */
typedef struct shared_bytes {
    size_t references;
    uint8_t bytes[];
} shared_bytes;

/* A ProfileSet, or a Profile as a set of one. Each item's bytes are those of a shared_bytes. */
typedef struct profiles {
    size_t references;
    size_t count;
    ctxz_profile items[];
} profiles;

typedef struct stream {
    ctxz_stream inner;
    profiles *profiles;
} stream;

typedef struct reader {
    ctxz_reader *inner;
    ctxz_file_info info; /* after the last run */
    uint64_t taken;      /* of the input, in all */
    profiles *profiles;
    uint8_t dictionary[];
} reader;

EXPORT(start) struct report *glue_start(void)
{
    report.input = input;
    report.output = output;
    report.buffer_size = BUFFER_SIZE;
    report.message = ctxz_version();
    return &report;
}

EXPORT(canEncode) bool glue_can_encode(void)
{
    return CAN_ENCODE;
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

static shared_bytes *owner_of(const ctxz_profile *profile)
{
    return (shared_bytes *)(profile->bytes - offsetof(shared_bytes, bytes));
}

/* An empty set with room for `capacity` profiles. */
EXPORT(profilesOpen) ctxz_status glue_profiles_open(size_t capacity)
{
    profiles *set = capacity < SIZE_MAX / sizeof(ctxz_profile)
                        ? glue_allocate(sizeof *set + capacity * sizeof(ctxz_profile))
                        : NULL;
    if (set == NULL)
        return explain(CTXZ_MEM_ERROR, NULL);
    set->references = 1;
    set->count = 0;
    report.handle = set;
    return CTXZ_OK;
}

EXPORT(profilesClose) void glue_profiles_close(profiles *set)
{
    if (set == NULL || --set->references > 0)
        return;
    for (size_t i = 0; i < set->count; i++)
        if (--owner_of(&set->items[i])->references == 0)
            glue_release(owner_of(&set->items[i]));
    glue_release(set);
}

/* Adds a profile, from a copy of its file. */
EXPORT(profilesParse)
ctxz_status glue_profiles_parse(profiles *set, const uint8_t *bytes, size_t size)
{
    shared_bytes *copy = glue_allocate(sizeof *copy + size);
    if (copy == NULL)
        return explain(CTXZ_MEM_ERROR, NULL);
    copy->references = 1;
    memcpy(copy->bytes, bytes, size);
    ctxz_profile *added = &set->items[set->count];
    const ctxz_status status = ctxz_profile_parse(added, copy->bytes, size);
    if (status == CTXZ_OK)
        set->count++;
    else
        glue_release(copy);
    return explain(status, added->msg);
}

/* Adds a profile of another set. */
EXPORT(profilesShare) void glue_profiles_share(profiles *set, const profiles *from, size_t index)
{
    set->items[set->count++] = from->items[index];
    owner_of(&from->items[index])->references++;
}

/* `set` may be NULL. */
EXPORT(profilesRetain) profiles *glue_profiles_retain(profiles *set)
{
    if (set != NULL)
        set->references++;
    return set;
}

EXPORT(profileId) uint32_t glue_profile_id(const profiles *set)
{
    return set->items[0].id;
}

EXPORT(profileCheck) uint32_t glue_profile_check(const profiles *set)
{
    return set->items[0].check;
}

EXPORT(packetEncode) ctxz_status glue_packet_encode(const profiles *set, size_t size, bool is_set)
{
    if (!CAN_ENCODE)
        return explain(CTXZ_USAGE_ERROR, CANNOT_ENCODE);
    const char *why = NULL;
    report.made = BUFFER_SIZE;
    const ctxz_status status =
        is_set
            ? ctxz_profiles_encode(set->items, set->count, input, size, output, &report.made, &why)
            : ctxz_packet_encode(set->items, input, size, output, &report.made);
    return explain(status, why);
}

EXPORT(packetDecode) ctxz_status glue_packet_decode(const profiles *set, size_t size, bool is_set)
{
    const char *why = NULL;
    report.made = BUFFER_SIZE;
    const ctxz_status status =
        is_set
            ? ctxz_profiles_decode(set->items, set->count, input, size, output, &report.made, &why)
            : ctxz_packet_decode(set->items, input, size, output, &report.made);
    if (why == NULL && status == CTXZ_DATA_ERROR)
        why = "the packet is corrupt, or was written with another profile";
    return explain(status, why);
}

/* The member's index, or an error. */
EXPORT(packetPick) int glue_packet_pick(const profiles *set, size_t size)
{
    const char *why = NULL;
    size_t index = 0;
    const ctxz_status status =
        ctxz_profiles_pick(set->items, set->count, input, size, &index, &why);
    return status == CTXZ_OK ? (int)index : explain(status, why);
}

EXPORT(profilesClash) size_t glue_profiles_clash(const profiles *set)
{
    return ctxz_profiles_clash(set->items, set->count);
}

/* ---- Streams ---- */

EXPORT(streamClose) void glue_stream_close(stream *s)
{
    ctxz_end(&s->inner);
    glue_profiles_close(s->profiles);
    glue_release(s);
}

/* The spec is in `input`. `given` may be NULL. */
EXPORT(streamOpen) ctxz_status glue_stream_open(bool encodes, profiles *given)
{
    if (encodes && !CAN_ENCODE)
        return explain(CTXZ_USAGE_ERROR, CANNOT_ENCODE);
    ctxz_options options;
    ctxz_status status = ctxz_options_parse(&options, (const char *)input, reason, sizeof reason);
    if (status != CTXZ_OK)
        return explain(status, reason);
    stream *s = glue_allocate(sizeof *s);
    if (s == NULL)
        return explain(CTXZ_MEM_ERROR, NULL);
    *s = (stream){.inner = {.alloc_fn = counted_alloc, .free_fn = counted_free}};
    s->profiles = glue_profiles_retain(given);

    status = (encodes ? ctxz_encode_init : ctxz_decode_init)(&s->inner, &options);
    if (status == CTXZ_OK && given != NULL)
        status = ctxz_set_profiles(&s->inner, s->profiles->items, given->count);
    report.handle = s;
    explain(status, s->inner.msg);
    if (status != CTXZ_OK)
        glue_stream_close(s);
    return status;
}

EXPORT(streamRun) ctxz_status glue_stream_run(stream *s, size_t size, size_t room, int action)
{
    ctxz_stream *inner = &s->inner;
    inner->next_in = input;
    inner->avail_in = size;
    inner->next_out = output;
    inner->avail_out = room;
    const ctxz_status status =
        action == ACTION_FINISH ? ctxz_finish(inner) : ctxz_process(inner, (ctxz_action)action);
    report.used = size - inner->avail_in;
    report.made = room - inner->avail_out;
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

/* The id of the profile or dictionary that a header names. */
static uint32_t needed_id(const ctxz_header *header)
{
    return header->has_profile ? header->profile_id : header->dictionary_id;
}

EXPORT(streamNeededId) uint32_t glue_stream_needed_id(const stream *s)
{
    ctxz_header header = {0};
    (void)ctxz_header_get(&header, &s->inner);
    return needed_id(&header);
}

/* ---- Files ---- */

EXPORT(readerClose) void glue_reader_close(reader *r)
{
    ctxz_reader_free(r->inner);
    glue_profiles_close(r->profiles);
    glue_release(r);
}

/* The spec is in `input`. `given` and `dictionary` may be NULL. */
EXPORT(readerOpen)
ctxz_status glue_reader_open(profiles *given, const uint8_t *dictionary, size_t size)
{
    ctxz_options options;
    const ctxz_status status =
        ctxz_options_parse(&options, (const char *)input, reason, sizeof reason);
    if (status != CTXZ_OK)
        return explain(status, reason);
    reader *r = glue_allocate(sizeof *r + size);
    if (r == NULL)
        return explain(CTXZ_MEM_ERROR, NULL);
    memset(r, 0, sizeof *r);
    if (dictionary != NULL)
        memcpy(r->dictionary, dictionary, size);
    r->profiles = glue_profiles_retain(given);
    r->inner = ctxz_reader_new(&(ctxz_file_options){
        .options = &options,
        .dictionary = dictionary != NULL ? r->dictionary : NULL,
        .dictionary_size = size,
        .profiles = given != NULL ? r->profiles->items : NULL,
        .profile_count = given != NULL ? given->count : 0,
        .alloc_fn = counted_alloc,
        .free_fn = counted_free,
    });
    if (r->inner == NULL) {
        glue_reader_close(r);
        return explain(CTXZ_MEM_ERROR, NULL);
    }
    report.handle = r;
    return CTXZ_OK;
}

EXPORT(readerRun) ctxz_status glue_reader_run(reader *r, size_t size, size_t room, int action)
{
    const ctxz_input next = action == ACTION_FINISH ? CTXZ_INPUT_END
                            : action == CTXZ_FLUSH  ? CTXZ_INPUT_PAUSE
                                                    : CTXZ_INPUT_MORE;
    ctxz_buffers buffers = {input, size, output, room};
    const ctxz_status status = ctxz_reader_run(r->inner, &buffers, next);
    (void)ctxz_reader_get_info(r->inner, &r->info);
    /* The reader gives up on garbage that goes on and on, and leaves the rest. */
    report.used = status == CTXZ_STREAM_END ? size : size - buffers.avail_in;
    r->taken += report.used;
    report.made = room - buffers.avail_out;
    return explain(status, r->info.msg);
}

/* lib/reader.ts knows the order. A double holds any offset that JavaScript can count to. */
EXPORT(readerFinding) double glue_reader_finding(const reader *r, size_t which)
{
    const uint64_t findings[] = {r->info.error_offset, r->info.unfinished_offset,
                                 r->info.garbage_offset, needed_id(&r->info.header),
                                 r->taken - r->info.offset};
    return (double)findings[which];
}
