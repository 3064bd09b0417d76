/*
 * ctxz: context-modelling compression behind a zlib-style streaming API.
 *
 * Promised, for every model:
 *  - Buffers of any size work, zero included. No pointer to them is kept between calls.
 *  - Compressed bytes depend on the data, the options and the flush points alone.
 *  - The library never prints or aborts, and has no global mutable state. Separate streams may
 *    run on separate threads.
 *
 * Not promised: the text of messages, and that a later release writes the same bytes (it will
 * read them). A decoder may use all of the output room as scratch space.
 */
#ifndef CTXZ_H
#define CTXZ_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define CTXZ_VERSION "1.1.0"
#define CTXZ_VERSION_NUMBER 10100 /* major * 10000 + minor * 100 + patch */

/* Negative statuses are fatal: the stream repeats them until ctxz_reset or ctxz_end. */
typedef enum ctxz_status {
    CTXZ_OK = 0,
    CTXZ_STREAM_END = 1,
    CTXZ_NEED_DICT = 2,        /* call ctxz_set_dictionary, then go on */
    CTXZ_BUF_ERROR = 3,        /* no progress was possible; give more input or more room */
    CTXZ_NEED_PROFILE = 4,     /* call ctxz_set_profile; going on without one is an error */
    CTXZ_DATA_ERROR = -1,      /* corrupt stream */
    CTXZ_TRUNCATED_ERROR = -2, /* the input ended before the stream did */
    CTXZ_FORMAT_ERROR = -3,    /* not ctxz, or a model or revision that this release lacks */
    CTXZ_LIMIT_ERROR = -4,     /* max-mem or max-output reached */
    CTXZ_MEM_ERROR = -5,       /* the allocator failed */
    CTXZ_OPTIONS_ERROR = -6,
    CTXZ_USAGE_ERROR = -7,  /* a call that makes no sense for these arguments or in this state */
    CTXZ_DICT_ERROR = -8,   /* not the dictionary that the stream was written with */
    CTXZ_PROFILE_ERROR = -9 /* the stream's profile is missing, or another was given */
} ctxz_status;

typedef enum ctxz_action {
    CTXZ_RUN = 0,
    CTXZ_FLUSH = 1,      /* make all data so far decodable; the model keeps what it has learnt */
    CTXZ_FULL_FLUSH = 2, /* flush, and restart the model */
    CTXZ_ONE_SEGMENT = 3 /* for decoders: also stop at the next point where a flush may lie */
} ctxz_action;

/* The values of the option "format". */
typedef enum ctxz_format {
    CTXZ_FORMAT_CTXZ = 0, /* magic number, header check, CRC and length */
    CTXZ_FORMAT_RAW = 1
} ctxz_format;

const char *ctxz_version(void);
uint32_t ctxz_version_number(void);
const char *ctxz_status_string(ctxz_status status);

/* ---- Options ---- */

/*
 * A model and its settings. It owns nothing and may be copied by assignment. Every model takes
 * the keys format, segment, check, compat, simd, max-mem and max-output; see ctxz-models(7).
 */
typedef struct ctxz_options {
    uint64_t internal[32];
} ctxz_options;

/* The model "auto" with every default. */
/* clang-format off */
#define CTXZ_OPTIONS_INIT {{0}}
/* clang-format on */

/*
 * Each of these three returns CTXZ_OK, or an error with *options unchanged and the reason in
 * `why`, which may be NULL.
 *
 * ctxz_options_parse replaces *options with a spec, MODEL[:key=value,...]; with no MODEL, the
 * keys are auto's. ctxz_options_set changes one key, and ctxz_options_set_text does so from a
 * value as a spec spells it ("16M", "raw", "off").
 */
ctxz_status ctxz_options_parse(ctxz_options *options, const char *spec, char *why, size_t why_size);
ctxz_status ctxz_options_set(ctxz_options *options, const char *key, uint64_t value, char *why,
                             size_t why_size);
ctxz_status ctxz_options_set_text(ctxz_options *options, const char *key, const char *value,
                                  char *why, size_t why_size);

/* The key's value, given or default. CTXZ_OPTIONS_ERROR if the model has no such key. */
ctxz_status ctxz_options_get(const ctxz_options *options, const char *key, uint64_t *value);

/* Nonzero if the key was given a value. */
int ctxz_options_is_set(const ctxz_options *options, const char *key);

/* The model's name. */
const char *ctxz_options_model(const ctxz_options *options);

typedef struct ctxz_key_info {
    const char *name;
    const char *summary;
    uint64_t min, max, default_value;
    const char *const *words; /* NULL, or a NULL-terminated list: words[i] spells the value i */
    int is_size;              /* the value counts bytes */
} ctxz_key_info;

typedef struct ctxz_model_info {
    const char *name;
    const char *summary;
    const ctxz_key_info *keys; /* its own, beside those that every model takes */
    size_t key_count;
} ctxz_model_info;

/*
 * The models from index 0, which is "auto"; NULL after the last. A model keeps its index in later
 * releases. Its name means its newest revision, and the key "compat" selects an older one.
 */
const ctxz_model_info *ctxz_model_at(size_t index);

/* Bytes that one stream allocates; 0 for bad options. NULL means the defaults, here and below. */
size_t ctxz_encode_memory(const ctxz_options *options);
size_t ctxz_decode_memory(const ctxz_options *options);

/*
 * The most that `size` bytes compress to with no flush and no dictionary; 0 for bad options or
 * on overflow. Add CTXZ_FLUSH_BOUND for each flush, dictionary, profile, marker or frame.
 */
size_t ctxz_bound(const ctxz_options *options, size_t size);
#define CTXZ_FLUSH_BOUND 72

/* ---- Streams ---- */

typedef struct ctxz_stream {
    const uint8_t *next_in;
    size_t avail_in;
    uint64_t total_in; /* init and reset zero the totals; other calls only add to them */

    uint8_t *next_out;
    size_t avail_out;
    uint64_t total_out;

    const char *msg; /* the cause of a fatal status, in static storage; otherwise NULL */

    /* Set both before init, or neither for malloc and free. Any alignment will do. */
    void *(*alloc_fn)(void *opaque, size_t size);
    void (*free_fn)(void *opaque, void *address);
    void *opaque;

    uint64_t reserved[4]; /* must be zero */
    uint64_t internal[64];
} ctxz_stream;

/* clang-format off */
#define CTXZ_STREAM_INIT {NULL, 0, 0, NULL, 0, 0, NULL, NULL, NULL, NULL, {0}, {0}}
/* clang-format on */

/*
 * `stream` starts as CTXZ_STREAM_INIT or all zeros; one that is in use is ended first.
 *
 * A stream holds one block of memory, which it replaces only when it needs a larger one. An encoder
 * gets it here, and allocates nothing while it codes. A decoder gets it when a header has passed
 * max-mem; a later header may need a larger one. ctxz_process(3) lists the calls that may allocate.
 */
ctxz_status ctxz_encode_init(ctxz_stream *stream, const ctxz_options *options);
ctxz_status ctxz_decode_init(ctxz_stream *stream, const ctxz_options *options);

/*
 * Runs until the input is used up, the output is full, the stream ends or it fails. A flush is
 * complete when a call leaves output room; repeat it until then. Decoders pass CTXZ_RUN or
 * CTXZ_ONE_SEGMENT, and at CTXZ_STREAM_END avail_in counts the bytes that follow the stream.
 */
ctxz_status ctxz_process(ctxz_stream *stream, ctxz_action action);

/* No input follows what is at next_in. Call until the status is not CTXZ_OK. */
ctxz_status ctxz_finish(ctxz_stream *stream);

/* Starts a new stream with the same options and memory, and no dictionary or profile. */
ctxz_status ctxz_reset(ctxz_stream *stream);

/*
 * ctxz_reset for a decoder, at CTXZ_STREAM_END or a flush, that goes on to the file's next stream.
 * It keeps the profile, the count towards max-output, and the model in case a continuation follows.
 */
ctxz_status ctxz_decode_next(ctxz_stream *stream);

/*
 * Turns a decoder into the encoder of the stream that it has read, with all that the model has
 * learnt; its output belongs right after the bytes read. It zeroes the totals and may allocate.
 * Where ctxz_is_flushed holds, the same stream goes on. At the end of a container a continuation
 * begins: a container that can be read only after that one. A frame cannot be resumed.
 */
ctxz_status ctxz_encode_resume(ctxz_stream *stream);

/* Frees the stream's memory. Harmless on NULL and on a stream that holds none. */
void ctxz_end(ctxz_stream *stream);

/* Overwrites *copy, which must not be in use, with an independent clone of a live stream. */
ctxz_status ctxz_copy(ctxz_stream *copy, const ctxz_stream *stream);

/*
 * Primes the model with data like that to come. An encoder takes it before any input, or after a
 * complete CTXZ_FULL_FLUSH. A decoder takes it after CTXZ_NEED_DICT, or before any input: it then
 * primes the model that its options name, so that copies need not, and holds a duplicate of the
 * dictionary until the header has shown whether that was the right model.
 */
ctxz_status ctxz_set_dictionary(ctxz_stream *stream, const void *dictionary, size_t size);

/* What a header records of a dictionary: its CRC-32. */
uint32_t ctxz_dictionary_id(const void *dictionary, size_t size);

/* ---- Whole buffers ---- */

/*
 * *out_size is the room on entry and the bytes written on return. Both give CTXZ_OK on success and
 * CTXZ_BUF_ERROR if the room is too small. ctxz_decompress reads streams in a row as one.
 */
ctxz_status ctxz_compress(const ctxz_options *options, const void *in, size_t in_size, void *out,
                          size_t *out_size);
ctxz_status ctxz_decompress(const ctxz_options *options, const void *in, size_t in_size, void *out,
                            size_t *out_size);

/* The same for streams that start from a dictionary. */
ctxz_status ctxz_compress_with_dictionary(const ctxz_options *options, const void *dictionary,
                                          size_t dictionary_size, const void *in, size_t in_size,
                                          void *out, size_t *out_size);
ctxz_status ctxz_decompress_with_dictionary(const ctxz_options *options, const void *dictionary,
                                            size_t dictionary_size, const void *in, size_t in_size,
                                            void *out, size_t *out_size);

/* ---- Profiles and packets ---- */

/*
 * A trained model that any number of packets, streams and threads share: a checked view of bytes
 * that must stay in place, unchanged, while anything uses them. It owns nothing and may be copied
 * by assignment. Only ctxz_profile_parse sets its fields.
 */
typedef struct ctxz_profile {
    const char *msg;      /* why ctxz_profile_parse refused the bytes, in static storage; or NULL */
    const uint8_t *bytes; /* as given, or NULL if they were refused */
    size_t size;
    uint32_t id;    /* what a stream's header records of the profile */
    uint32_t check; /* how many check bytes each packet has */
    uint64_t internal[28];
} ctxz_profile;

/*
 * Makes a profile from `count` samples that lie in a row. The options give level, mem (the
 * profile's greatest size) and check. *out_size is as in ctxz_compress; mem is always room enough.
 * A profile contains pieces of its samples.
 */
ctxz_status ctxz_train(const ctxz_options *options, const void *samples, const size_t *sizes,
                       size_t count, void *out, size_t *out_size);

/*
 * Checks the bytes, at any alignment, and neither copies them nor allocates. CTXZ_FORMAT_ERROR if
 * they are not a profile or are too new, and CTXZ_DATA_ERROR if they are damaged.
 */
ctxz_status ctxz_profile_parse(ctxz_profile *profile, const void *bytes, size_t size);

/* Of a parsed profile's format: 0 is that of release 1.1, and 1 needs release 1.2. */
uint32_t ctxz_profile_version(const ctxz_profile *profile);

/* Sets *options to those that train another profile of this kind, size, version and check. */
ctxz_status ctxz_profile_options(const ctxz_profile *profile, ctxz_options *options);

/*
 * A cautious estimate of the bytes that messages like these will take as packets weeks later, when
 * their clocks, numbers and names have moved on. Give messages that training has not seen.
 */
ctxz_status ctxz_forecast(const ctxz_profile *profile, const void *samples, const size_t *sizes,
                          size_t count, size_t *packets_size);

/* The most data in one packet. More is CTXZ_LIMIT_ERROR. */
#define CTXZ_PACKET_MAX 65536

/* The most that `size` bytes come to as a packet: one byte more, and a check of up to four. */
#define CTXZ_PACKET_BOUND(size) ((size) + 5)

/*
 * A packet stands alone, so packets may be lost or come in any order. Neither call allocates.
 * Sizes are as in ctxz_compress, and a decoder's `in` is exactly one packet.
 */
ctxz_status ctxz_packet_encode(const ctxz_profile *profile, const void *in, size_t in_size,
                               void *out, size_t *out_size);
ctxz_status ctxz_packet_decode(const ctxz_profile *profile, const void *in, size_t in_size,
                               void *out, size_t *out_size);

/*
 * Starts a stream from a profile, in place of a dictionary: after init or reset and before any
 * input, or after CTXZ_NEED_PROFILE. An encoder's model must be "auto", whose mem it keeps. The
 * stream and its copies use the profile's bytes, but not *profile, until they are reset or ended.
 */
ctxz_status ctxz_set_profile(ctxz_stream *stream, const ctxz_profile *profile);

/* ctxz_compress and ctxz_decompress for such streams. The latter takes a set; see below. */
ctxz_status ctxz_compress_with_profile(const ctxz_options *options, const ctxz_profile *profile,
                                       const void *in, size_t in_size, void *out, size_t *out_size);
ctxz_status ctxz_decompress_with_profiles(const ctxz_options *options, const ctxz_profile *profiles,
                                          size_t count, const void *in, size_t in_size, void *out,
                                          size_t *out_size);

/* ---- Sets of profiles ---- */

/*
 * A set is an array of parsed profiles: the first encodes, and any decodes. A decoder picks by the
 * id in each header, and uses the array until it is reset, ended or given other profiles.
 */
ctxz_status ctxz_set_profiles(ctxz_stream *stream, const ctxz_profile *profiles, size_t count);

/*
 * A packet picks its profile by its check. One that fits none is CTXZ_DATA_ERROR, and one that fits
 * two is CTXZ_PROFILE_ERROR, as is every packet if a profile has no check. Unless `why` is NULL,
 * *why becomes the cause of a failure, in static storage, or NULL.
 */
ctxz_status ctxz_profiles_encode(const ctxz_profile *profiles, size_t count, const void *in,
                                 size_t in_size, void *out, size_t *out_size, const char **why);
ctxz_status ctxz_profiles_decode(const ctxz_profile *profiles, size_t count, const void *in,
                                 size_t in_size, void *out, size_t *out_size, const char **why);
ctxz_status ctxz_profiles_pick(const ctxz_profile *profiles, size_t count, const void *in,
                               size_t in_size, size_t *index, const char **why);

/* The smallest size at which packets fit two of the profiles that have the same check, or 0. */
size_t ctxz_profiles_clash(const ctxz_profile *profiles, size_t count);

/* ---- Headers and framing ---- */

#define CTXZ_HEADER_MAX 96
#define CTXZ_SIZE_UNKNOWN UINT64_MAX

/* A container ends with the data's CRC-32 and 64-bit length, low byte first. */
#define CTXZ_TRAILER_SIZE 12

typedef struct ctxz_header {
    ctxz_options options; /* the model and settings that the stream was written with */
    uint64_t memory;      /* what a decoder allocates for it */
    uint64_t data_size;   /* these two are known in a frame, otherwise CTXZ_SIZE_UNKNOWN */
    uint64_t frame_size;  /* the whole container, header included */
    uint32_t dictionary_id;
    int has_dictionary;
    uint32_t profile_id;
    int has_profile;
    uint32_t check;      /* how many check bytes follow each segment */
    uint32_t revision;   /* of the model */
    int is_continuation; /* it needs the model that the container before it left */
    uint32_t reserved[3];
} ctxz_header;

/* Reads the header at the start of `in`. CTXZ_TRUNCATED_ERROR if it needs more bytes. */
ctxz_status ctxz_header_parse(ctxz_header *described, const void *in, size_t in_size);

/* The stream's current header, even one that max-mem refused. CTXZ_BUF_ERROR if none is read. */
ctxz_status ctxz_header_get(ctxz_header *described, const ctxz_stream *stream);

/*
 * ctxz_finish for a container whose header gives its sizes, so that a reader can skip it or hand
 * it to another thread. The encoder must have had no input before, and gets all of it now. With
 * less room than ctxz_bound plus CTXZ_FLUSH_BOUND, nothing happens and the status is
 * CTXZ_BUF_ERROR.
 */
ctxz_status ctxz_finish_frame(ctxz_stream *stream);

/*
 * After a complete flush, queues the bytes 00 00 ff ff, which decoders skip, for protocols that
 * expect deflate's flush marker. The next ctxz_process delivers them.
 */
ctxz_status ctxz_put_marker(ctxz_stream *stream);

/* Compressed bytes that an encoder has made and not yet delivered. */
size_t ctxz_pending(const ctxz_stream *stream);

/* Nonzero between segments with no data held back, as after a flush. Checks so far have passed. */
int ctxz_is_flushed(const ctxz_stream *stream);

#ifdef __cplusplus
}
#endif

#endif
