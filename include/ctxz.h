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

#define CTXZ_VERSION "1.2.0"
#define CTXZ_VERSION_NUMBER 10200 /* major * 10000 + minor * 100 + patch */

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
    CTXZ_USAGE_ERROR = -7,   /* a call that makes no sense for these arguments or in this state */
    CTXZ_DICT_ERROR = -8,    /* not the dictionary that the stream was written with */
    CTXZ_PROFILE_ERROR = -9, /* the stream's profile is missing, or another was given */
    CTXZ_IO_ERROR = -10      /* a file could not be opened, locked, read or written */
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

/* The smallest size at which a packet can fit two of the profiles, or 0 if none can. */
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

/* ---- Files ---- */

/*
 * Streams in a row, read as one, and logs that grow. CTXZ_MINIMAL leaves out all from here on. An
 * offset counts bytes of the file, and a position counts bytes of its data. Promised:
 *  - Every reader gives the same data and the same verdict for the same bytes.
 *  - No CRC is ever written over data that the caller did not hand over in this run.
 *  - Appending changes no byte that is already in the file.
 *  - Memory is bounded, and work is linear in the bytes read and written.
 */

/* The values of ctxz_file_options.flags. */
#define CTXZ_FILE_FLUSH_LINES 0x01U /* writing: flush after each newline */
#define CTXZ_FILE_NO_WAIT 0x02U     /* appending: fail with EWOULDBLOCK if another has the lock */
#define CTXZ_FILE_FORCE 0x04U       /* appending: go on after damage, where only salvage reads */
#define CTXZ_FILE_FOLLOW 0x08U      /* reading: more may come, whether or not a writer is alive */
#define CTXZ_FILE_KEEP_FD 0x10U     /* closing unlocks the descriptor, and leaves it open */
#define CTXZ_FILE_SMALL                                                       \
    0x20U /* appending: where no mem is given, a new chain gets 256K, not 16M \
           */
#define CTXZ_FILE_CHECK_ALL 0x40U /* appending: first read the whole file, not just its end */

/*
 * All zeros, like a NULL pointer to it, means the defaults. It is copied, and so is *options. The
 * dictionary, the array of profiles and their bytes must outlive the file or reader.
 */
typedef struct ctxz_file_options {
    const ctxz_options *options; /* max-output counts all of a file's streams together */
    const void *dictionary;
    size_t dictionary_size;
    const ctxz_profile *profiles; /* the first one encodes; a header picks one by its id */
    size_t profile_count;
    size_t frame_size; /* writing: the data in each frame, or 0 for no frames */
    unsigned flags;

    void *(*alloc_fn)(void *opaque, size_t size); /* as in ctxz_stream */
    void (*free_fn)(void *opaque, void *address);
    void *opaque;

    uint64_t reserved[4]; /* must be zero */
} ctxz_file_options;

/* The worst that has been found so far. The middle two deserve a warning. */
typedef enum ctxz_verdict {
    CTXZ_VERDICT_GOOD = 0,       /* so is a log whose writer is alive */
    CTXZ_VERDICT_GARBAGE = 1,    /* other bytes follow the last stream */
    CTXZ_VERDICT_UNFINISHED = 2, /* a stream has no end, and so no CRC */
    CTXZ_VERDICT_DAMAGED = 3
} ctxz_verdict;

typedef struct ctxz_file_info {
    ctxz_status status;    /* the latest error, or CTXZ_OK */
    int system_error;      /* for CTXZ_IO_ERROR: errno, or what the callback returned */
    const char *msg;       /* its cause, in static storage; or NULL */
    uint64_t error_offset; /* where it was found */

    ctxz_verdict verdict;
    int is_live;                /* the last read met the end of a file that may still grow */
    uint64_t unfinished;        /* streams that have no end and are followed by another */
    uint64_t unfinished_offset; /* of the stream after the first of them */
    uint64_t garbage_offset;    /* where trailing garbage begins, or 0 */
    uint64_t truncations;       /* how often the file was found truncated, and begun again */

    uint64_t offset;   /* how far the file has been decoded or written */
    uint64_t position; /* of the next byte to be read or written */
    uint64_t verified; /* bytes decoded that have passed a CRC or a check */
    uint64_t settled;  /* the position up to which all has passed one, or never will */
    uint64_t padding;  /* zeros since the last stream */
    uint64_t streams;
    uint64_t stream_offset; /* of the latest */
    ctxz_header header;     /* of the latest stream, with the id of what it needs; or zeros */
    ctxz_header largest;    /* of the stream that needs the most memory; or zeros */
    uint64_t reserved[4];
} ctxz_file_info;

typedef struct ctxz_file ctxz_file;

/*
 * `mode` is "r", "w", "x" (as "w", but the file must be new) or "a"; a "b" after it is ignored.
 * The result is NULL only if memory runs out. After any other failure it is a file on which every
 * call gives the error, and which must be closed. Every call takes NULL, as CTXZ_MEM_ERROR.
 *
 * Writers hold flock(2), and an appender waits for it. Its descriptor must be readable too.
 * Systems other than POSIX and Windows have ctxz_file_open_io alone.
 */
ctxz_file *ctxz_file_open(const char *path, const char *mode, const ctxz_file_options *options);
ctxz_file *ctxz_file_open_fd(int fd, const char *mode, const ctxz_file_options *options);

/*
 * A file of the caller's making, from where it now stands; for "a", from its start. Each function
 * returns 0, or an error number that comes back as CTXZ_IO_ERROR. Such an error loses nothing: the
 * call that met it may be repeated, unless it was the opening or the closing.
 */
typedef struct ctxz_file_io {
    void *context;

    /* Both may move fewer bytes than `size`. Reading none is the end, at least for now. */
    int (*read)(void *context, void *buffer, size_t size, size_t *count);
    int (*write)(void *context, const void *bytes, size_t size, size_t *count);

    /* As lseek. NULL for a pipe. Without it and `read`, "a" just begins a new stream. */
    int (*seek)(void *context, int64_t offset, int whence, uint64_t *result);

    /* Optional. Nonzero if a writer has the file open, so that its end is only a pause. */
    int (*has_writer)(void *context);

    /* Optional, for a pipe. Waits a moment, and is nonzero if there is still nothing to read. */
    int (*is_idle)(void *context);

    /* Optional. Cuts the file to no bytes, after a write that raced with its truncation. */
    int (*clear)(void *context);

    uint64_t reserved[4]; /* must be zero */
} ctxz_file_io;

ctxz_file *ctxz_file_open_io(const ctxz_file_io *io, const char *mode,
                             const ctxz_file_options *options);

/* Finishes what was written, unlocks, and frees the file. `info` may be NULL. */
ctxz_status ctxz_file_close(ctxz_file *file, ctxz_file_info *info);

/* Frees the file, and neither writes nor unlocks: for the child of a fork, or after giving up. */
void ctxz_file_abandon(ctxz_file *file);

/* Fills *info, unless it is NULL, and returns the latest error or CTXZ_OK. */
ctxz_status ctxz_file_get_info(const ctxz_file *file, ctxz_file_info *info);

/*
 * These three give CTXZ_OK with at least a byte, or CTXZ_STREAM_END or an error with none. A file
 * that ends within a stream is CTXZ_TRUNCATED_ERROR, after all its data, unless its writer is
 * alive. After either ending they may be called again, for what has been added since. After
 * CTXZ_DATA_ERROR they go on at the next stream that can be read.
 *
 * ctxz_file_read fills the buffer if it can. ctxz_file_read_line stops after a newline, and adds
 * a zero byte that *count leaves out. ctxz_file_peek shows what is ready, and does not move.
 */
ctxz_status ctxz_file_read(ctxz_file *file, void *buffer, size_t size, size_t *count);
ctxz_status ctxz_file_read_line(ctxz_file *file, char *line, size_t size, size_t *count);
ctxz_status ctxz_file_peek(ctxz_file *file, const void **data, size_t *size);

/*
 * Nonzero if the bytes of the last read have passed a CRC or a check. A CRC comes after its data,
 * so this decodes ahead as far as that. In a pipe it cannot, and answers for what has been decoded.
 */
int ctxz_file_verified(ctxz_file *file);

/*
 * Moves within the data when reading; `whence` is SEEK_SET, SEEK_CUR or SEEK_END. It stops at
 * either end. Frames are skipped, and other streams decoded. A pipe only goes forward.
 */
ctxz_status ctxz_file_seek(ctxz_file *file, int64_t offset, int whence);
uint64_t ctxz_file_tell(const ctxz_file *file);

typedef enum ctxz_tail_unit {
    CTXZ_TAIL_BYTES = 0,
    CTXZ_TAIL_LINES = 1
} ctxz_tail_unit;

/*
 * Moves to the last `count` bytes or lines. In an appended log the time does not depend on the
 * file's size, so positions count from an arbitrary start until the next SEEK_SET or SEEK_END.
 */
ctxz_status ctxz_file_tail(ctxz_file *file, uint64_t count, ctxz_tail_unit unit);

/*
 * Takes all the data, or after an error as much as ctxz_file_tell has moved. A flush makes all
 * that was taken readable, and the model keeps what it has learnt. Neither syncs the file.
 */
ctxz_status ctxz_file_write(ctxz_file *file, const void *data, size_t size);
ctxz_status ctxz_file_flush(ctxz_file *file);

/* Adds one whole frame that ctxz_finish_frame has made, as on another thread. */
ctxz_status ctxz_file_write_frame(ctxz_file *file, const void *frame, size_t size);

/* ---- Salvage ---- */

typedef enum ctxz_part_kind {
    CTXZ_PART_VERIFIED = 0,
    CTXZ_PART_UNVERIFIED = 1, /* a stream that has no end, as far as its last flush */
    CTXZ_PART_LOST = 2,
    CTXZ_PART_PADDING = 3
} ctxz_part_kind;

typedef struct ctxz_file_part {
    ctxz_part_kind kind;
    ctxz_status status;   /* why it is lost, */
    const char *msg;      /* in static storage */
    uint64_t offset, end; /* its bytes in the file */
    uint64_t size;        /* of its data; for a lost part, perhaps CTXZ_SIZE_UNKNOWN */
    uint64_t reserved[4];
} ctxz_file_part;

/*
 * Moves to the next part of a damaged file and describes it, or gives CTXZ_STREAM_END. Reads then
 * give that part's data alone. The file must be seekable, and not have been read in another way.
 */
ctxz_status ctxz_file_salvage(ctxz_file *file, ctxz_file_part *part);

/* ---- The reader, which is pushed its input ---- */

typedef struct ctxz_reader ctxz_reader;

typedef struct ctxz_buffers {
    const uint8_t *next_in;
    size_t avail_in;
    uint8_t *next_out;
    size_t avail_out;
} ctxz_buffers;

/* What follows the bytes at next_in. */
typedef enum ctxz_input {
    CTXZ_INPUT_MORE = 0,
    CTXZ_INPUT_PAUSE = 1, /* nothing for now, so hold no data back to see what follows it */
    CTXZ_INPUT_END = 2
} ctxz_input;

/* NULL if memory runs out. Bad options are an error of the first ctxz_reader_run. */
ctxz_reader *ctxz_reader_new(const ctxz_file_options *options);
void ctxz_reader_free(ctxz_reader *reader);

/*
 * Buffers of any size work. Call it for as long as it gives CTXZ_OK, which it does whenever the
 * output is full, after each stream, and where garbage begins. CTXZ_BUF_ERROR asks for more input,
 * and CTXZ_STREAM_END is the answer to CTXZ_INPUT_END. Errors are as in ctxz_file_read, and come
 * after all the data before them.
 */
ctxz_status ctxz_reader_run(ctxz_reader *reader, ctxz_buffers *buffers, ctxz_input input);

/* As ctxz_file_get_info. */
ctxz_status ctxz_reader_get_info(const ctxz_reader *reader, ctxz_file_info *info);

/* Nonzero between streams, with no input held: the next byte pushed may begin a frame. */
int ctxz_reader_is_between(const ctxz_reader *reader);

/*
 * There, counts a frame as read, which the caller will decode elsewhere or not at all. Zero, and
 * nothing happens, unless the bytes are exactly one frame that was finished.
 */
int ctxz_reader_skip_frame(ctxz_reader *reader, const void *frame, size_t size);

/* The input that was taken and not decoded. Where garbage begins, these are its first bytes. */
size_t ctxz_reader_held(const ctxz_reader *reader, const void **bytes);

#ifdef __cplusplus
}
#endif

#endif
