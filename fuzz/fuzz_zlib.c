/*
 * Plays one sequence of calls to the system's zlib and to the layer, and compares all that does not
 * depend on compressed size. Then it reads both results back, whole and damaged.
 */
#include "zlib/config.h"

#include "draw.h"

#define CALLS_MAX 24
#define AMPLE_ROOM (1U << 17)

enum {
    REAL,
    OURS,
    SIDES
};

#define CALL(side, function, ...) ((side) == REAL ? real()->function : (function))(__VA_ARGS__)

/* A place where all data so far must decode, and the dictionary that was set there. */
typedef struct checkpoint {
    size_t packed[SIDES], plain;
    bytes dictionary;
    int flush;
} checkpoint;

typedef struct game {
    bytes input;
    uint64_t seed; /* of the pacings, since writing leaves little input for reading to draw on */
    int window_bits;
    bool same_bytes; /* the layer is not writing ctxz */
    z_stream streams[SIDES][2];
    z_stream *strm[SIDES];
    bytes packed[SIDES], plain;
    bool started, flushed, ended;
    checkpoint checkpoints[CALLS_MAX + 2];
    size_t checkpoint_count;
} game;

static uint8_t room[AMPLE_ROOM];

static void require_same(long real_value, long our_value, const char *what)
{
    require(real_value == our_value, "%s: zlib gave %ld, the layer %ld", what, real_value,
            our_value);
}

/* zlib-ng shows a CRC only at the stream's end. */
static void require_same_check(const z_stream *real_strm, const z_stream *ours, int status)
{
    if (status == Z_STREAM_END || real_kind() != ZLIB_NG)
        require_same((long)real_strm->adler, (long)ours->adler, "adler");
}

static void compare_writers(const game *g, const int status[SIDES], const char *call)
{
    require_same(status[REAL], status[OURS], call);
    require_same(g->strm[REAL]->avail_in, g->strm[OURS]->avail_in, "avail_in");
    require_same((long)g->strm[REAL]->total_in, (long)g->strm[OURS]->total_in, "total_in");
    require_same_check(g->strm[REAL], g->strm[OURS], status[REAL]);
    require(!g->same_bytes || bytes_equal(g->packed[REAL], g->packed[OURS]), "the bytes differ");
}

static void give_room(z_stream *strm, uInt size)
{
    strm->next_out = room;
    strm->avail_out = size;
}

/* Checks that a call moved pointers, counts and totals together, and keeps its output. */
static void collect(const z_stream *before, const z_stream *after, bytes *out)
{
    const uInt taken = before->avail_in - after->avail_in;
    const uInt given = before->avail_out - after->avail_out;
    require(taken <= before->avail_in && after->total_in - before->total_in == taken &&
                (uintptr_t)after->next_in - (uintptr_t)before->next_in == taken,
            "the input's counters disagree");
    require(given <= before->avail_out && after->total_out - before->total_out == given &&
                after->next_out == before->next_out + given,
            "the output's counters disagree");
    bytes_append(out, before->next_out, given);
}

static void add_checkpoint(game *g, int flush, bytes dictionary)
{
    g->checkpoints[g->checkpoint_count++] = (checkpoint){
        {g->packed[REAL].size, g->packed[OURS].size}, g->plain.size, dictionary, flush};
}

static pacing next_pacing(game *g)
{
    pacing pace = {.in = (size_t)1 << random_below(&g->seed, 15)};
    pace.out = (size_t)1 << random_below(&g->seed, 15);
    pace.ragged = random_below(&g->seed, 8) > 0 ? g->seed : 0;
    return pace;
}

static void lend(z_stream *strm, const loan *l)
{
    strm->next_in = l->in.data;
    strm->avail_in = (uInt)l->in.size;
    strm->next_out = l->room.data;
    strm->avail_out = (uInt)l->room.size;
}

/* Repeats a call as a program would. The first status alone is the same for any compressed size. */
static int deflate_fully(game *g, int side, bytes data, int flush, uInt step)
{
    z_stream *strm = g->strm[side];
    strm->next_in = data.data;
    strm->avail_in = (uInt)data.size;
    for (bool first = true;; first = false) {
        give_room(strm, step);
        const z_stream before = *strm;
        const int status = CALL(side, deflate, strm, flush);
        collect(&before, strm, &g->packed[side]);
        if (!first && status == Z_BUF_ERROR && (side == REAL || g->same_bytes))
            return Z_OK; /* zlib says so after a header that exactly filled the room */
        require(first || status >= Z_OK, "a repeated call gave %d", status);
        if (status != Z_OK || strm->avail_out > 0)
            return status;
    }
}

/* Passes all of `data` on with no flush, in ragged calls. */
static void deflate_raggedly(game *g, int side, bytes data, pacing pace)
{
    z_stream *strm = g->strm[side];
    for (bool more = true; more;) {
        const bytes piece = bytes_slice(data, 0, piece_size(&pace, pace.in, data.size));
        loan l = loan_new(&pace, piece, piece_size(&pace, pace.out, AMPLE_ROOM));
        lend(strm, &l);
        const z_stream before = *strm;
        const int status = CALL(side, deflate, strm, Z_NO_FLUSH);
        require(status == Z_OK || status == Z_BUF_ERROR, "a ragged call gave %d", status);
        collect(&before, strm, &g->packed[side]);
        data = bytes_from(data, piece.size - strm->avail_in);
        more = data.size > 0 || strm->avail_out == 0;
        loan_end(&l);
    }
}

static void play_ragged_deflate(game *g)
{
    if (g->ended)
        return;
    bytes data = draw_generated(&g->input, 13);
    bytes_append(&data, "word", 4);
    pacing pace = next_pacing(g);
    pace.ragged++;
    for (int side = 0; side < SIDES; side++)
        deflate_raggedly(g, side, data, pace);
    compare_writers(g, (const int[SIDES]){Z_OK, Z_OK}, "deflate");
    bytes_append(&g->plain, data.data, data.size);
    g->started = true;
    g->flushed = false;
    bytes_free(&data);
}

static void play_deflate(game *g, int flush)
{
    bytes data = draw_below(&g->input, 2) == 0 ? draw_generated(&g->input, 13) : NO_BYTES;
    const bytes offered = data.size > 0 ? data : draw_bytes(&g->input, draw_below(&g->input, 32));

    /* In 6 bytes of room or less, zlib repeats its flush marker for ever. */
    const uInt step = draw_below(&g->input, 2) == 0 ? AMPLE_ROOM : 7 + draw_scaled(&g->input, 10);
    const int status[] = {deflate_fully(g, REAL, offered, flush, step),
                          deflate_fully(g, OURS, offered, flush, step)};
    compare_writers(g, status, "deflate");
    g->strm[REAL]->avail_in = g->strm[OURS]->avail_in = 0;
    if (status[REAL] >= Z_OK) {
        bytes_append(&g->plain, offered.data, offered.size);
        g->started = true;
        g->flushed = flush == Z_SYNC_FLUSH || flush == Z_FULL_FLUSH;
        g->ended = status[REAL] == Z_STREAM_END;
        if (flush != Z_NO_FLUSH && flush != Z_BLOCK)
            add_checkpoint(g, flush, NO_BYTES);
    }
    bytes_free(&data);
}

static void play_params(game *g)
{
    const int level = (int)draw_below(&g->input, 12) - 1;
    const int strategy = (int)draw_below(&g->input, Z_FIXED + 2);
    int status[SIDES];
    for (int side = 0; side < SIDES; side++) {
        give_room(g->strm[side], AMPLE_ROOM);
        const z_stream before = *g->strm[side];
        status[side] = CALL(side, deflateParams, g->strm[side], level, strategy);
        collect(&before, g->strm[side], &g->packed[side]);
    }
    compare_writers(g, status, "deflateParams");
}

static void play_dictionary(game *g)
{
    /* Whether zlib takes one amid unflushed data depends on its matches. A header names one. */
    if (g->started ? !g->flushed : g->window_bits > 0 && g->checkpoint_count > 0)
        return;
    bytes dictionary = draw_generated(&g->input, 12);
    bytes_append(&dictionary, "word", 4);
    int status[SIDES];
    for (int side = 0; side < SIDES; side++)
        status[side] =
            CALL(side, deflateSetDictionary, g->strm[side], dictionary.data, (uInt)dictionary.size);
    compare_writers(g, status, "deflateSetDictionary");
    if (status[REAL] == Z_OK)
        add_checkpoint(g, Z_NO_FLUSH, dictionary);
    else
        bytes_free(&dictionary);
}

static void play_header(game *g)
{
    static Bytef text[] = "some words for a field";
    static gz_header headers[] = {
        {.text = 1, .time = 0x01020304, .os = 11, .name = text},
        {.extra = text, .extra_len = 9, .name = text + 5, .comment = text, .hcrc = 1}};
    gz_header *header = &headers[draw_below(&g->input, COUNT(headers))];
    if (g->started)
        return;
    const int status[] = {real()->deflateSetHeader(g->strm[REAL], header),
                          deflateSetHeader(g->strm[OURS], header)};
    compare_writers(g, status, "deflateSetHeader");
}

/* Goes on with copies, and ends the originals. */
static void play_copy(game *g)
{
    int status[SIDES];
    for (int side = 0; side < SIDES; side++) {
        z_stream *original = g->strm[side];
        g->strm[side] = &g->streams[side][original == g->streams[side]];
        require(CALL(side, deflateCopy, g->strm[side], original) == Z_OK, "deflateCopy failed");
        status[side] = CALL(side, deflateEnd, original);
    }
    compare_writers(g, status, "deflateEnd");
}

static void forget(game *g)
{
    for (size_t i = 0; i < g->checkpoint_count; i++)
        bytes_free(&g->checkpoints[i].dictionary);
    g->checkpoint_count = 0;
    g->started = g->flushed = g->ended = false;
    bytes_free(&g->packed[REAL]);
    bytes_free(&g->packed[OURS]);
    bytes_free(&g->plain);
}

static void play_reset(game *g)
{
    forget(g);
    const int status[] = {real()->deflateReset(g->strm[REAL]), deflateReset(g->strm[OURS])};
    compare_writers(g, status, "deflateReset");
}

static void play_writing(game *g)
{
    static void (*const others[])(game *) = {play_params, play_dictionary, play_header,
                                             play_copy,   play_reset,      play_ragged_deflate};
    enum {
        FLUSH_VALUES = Z_TREES + 1 /* which deflate refuses */
    };
    for (size_t calls = 0; calls < CALLS_MAX && g->input.size > 16; calls++) {
        const uint32_t choice = draw_below(&g->input, FLUSH_VALUES + COUNT(others));
        if (choice < FLUSH_VALUES)
            play_deflate(g, (int)choice);
        else
            others[choice - FLUSH_VALUES](g);
    }
    if (!g->ended)
        play_deflate(g, Z_FINISH);
}

/* A stream that inflates, and its output. */
typedef struct reader {
    int side;
    z_stream streams[2];
    z_stream *strm;
    bytes plain;
    gz_header header;
    Bytef name[32];
} reader;

static void open_reader(reader *r, int side, int window_bits)
{
    *r = (reader){.side = side, .strm = r->streams};
    require(CALL(side, inflateInit2_, r->strm, window_bits, ZLIB_VERSION, sizeof(z_stream)) == Z_OK,
            "inflateInit2 failed");
    r->header = (gz_header){.name = r->name, .name_max = sizeof r->name};
    (void)CALL(side, inflateGetHeader, r->strm, &r->header);
}

static void close_reader(reader *r)
{
    require(CALL(r->side, inflateEnd, r->strm) == Z_OK, "inflateEnd failed");
    bytes_free(&r->plain);
}

static void replace_by_copy(reader *r)
{
    z_stream *original = r->strm;
    r->strm = &r->streams[original == r->streams];
    require(CALL(r->side, inflateCopy, r->strm, original) == Z_OK, "inflateCopy failed");
    require(CALL(r->side, inflateEnd, original) == Z_OK, "inflateEnd failed");
}

/*
 * Feeds in all of `packed`, in pieces, and leaves the unread part at next_in. Z_OK if it is used up
 * and the stream goes on.
 */
static int inflate_fully(reader *r, bytes packed, pacing pace, int flush)
{
    z_stream *strm = r->strm;
    for (;;) {
        const bytes piece = bytes_slice(packed, 0, piece_size(&pace, pace.in, packed.size));
        loan l = loan_new(&pace, piece, piece_size(&pace, pace.out, AMPLE_ROOM));
        lend(strm, &l);
        const z_stream before = *strm;
        const int status = CALL(r->side, inflate, strm, flush);
        if (status != Z_NEED_DICT) /* zlib leaves total_in behind */
            collect(&before, strm, &r->plain);
        loan_end(&l);
        const bool moved = strm->avail_in < before.avail_in || strm->avail_out < before.avail_out;
        const bool stopped_early = strm->avail_in > 0 && strm->avail_out > 0;
        packed = bytes_from(packed, piece.size - strm->avail_in);
        strm->next_in = packed.data;
        strm->avail_in = (uInt)packed.size;
        if (status != Z_OK && status != Z_BUF_ERROR)
            return status;
        require((status == Z_OK) == (moved && flush != Z_FINISH), "inflate gave %d", status);
        require(!stopped_early, "inflate stopped early");
        if (packed.size == 0 && strm->avail_out > 0)
            return Z_OK;
    }
}

static void compare_windows(const reader *a, const reader *b)
{
    uint8_t *other = room + AMPLE_ROOM / 2;
    uInt size[SIDES];
    (void)CALL(a->side, inflateGetDictionary, a->strm, room, &size[REAL]);
    (void)CALL(b->side, inflateGetDictionary, b->strm, other, &size[OURS]);
    require(size[REAL] == size[OURS] && memcmp(room, other, size[REAL]) == 0, "the windows differ");
}

/* Reads what side `writer` wrote since the checkpoint before `c`. */
static int read_to(game *g, reader *r, int writer, const checkpoint *c, bytes *dictionary)
{
    static const int flushes[] = {Z_NO_FLUSH, Z_SYNC_FLUSH, Z_PARTIAL_FLUSH, Z_FINISH};
    const size_t start = c > g->checkpoints ? c[-1].packed[writer] : 0;
    const bytes piece = bytes_slice(g->packed[writer], start, c->packed[writer] - start);
    const pacing pace = next_pacing(g);
    const int flush = flushes[draw_below(&g->input, COUNT(flushes))];
    if (draw_below(&g->input, 4) == 1)
        replace_by_copy(r);

    int status;
    if (dictionary->size > 0 && g->window_bits > 0 && piece.size > 0) {
        r->strm->next_in = piece.data;
        r->strm->avail_in = (uInt)piece.size;
        give_room(r->strm, 1);
        require(CALL(r->side, inflate, r->strm, flush) == Z_NEED_DICT, "no dictionary was asked");
        status =
            CALL(r->side, inflateSetDictionary, r->strm, dictionary->data, (uInt)dictionary->size);
        require(status == Z_OK, "inflateSetDictionary gave %d", status);
        *dictionary = NO_BYTES;
        status = inflate_fully(r, bytes_from(piece, piece.size - r->strm->avail_in), pace, flush);
    } else {
        status = inflate_fully(r, piece, pace, flush);
    }
    if (c->dictionary.size > 0 && g->window_bits > 0)
        *dictionary = c->dictionary;
    else if (c->dictionary.size > 0)
        require(CALL(r->side, inflateSetDictionary, r->strm, c->dictionary.data,
                     (uInt)c->dictionary.size) == Z_OK,
                "inflateSetDictionary failed");
    require(r->strm->avail_in == 0, "input was left over, with status %d", status);
    require(bytes_equal(r->plain, bytes_slice(g->plain, 0, c->plain)), "the data differs");
    return status;
}

/* The system's zlib reads its own stream, and the layer the stream that side `writer` wrote. */
static void play_reading(game *g, int writer)
{
    const int window_bits = g->window_bits < 0 ? g->window_bits : 32 + MAX_WBITS;
    reader r[SIDES];
    bytes dictionary[SIDES] = {0};
    open_reader(&r[REAL], REAL, window_bits);
    open_reader(&r[OURS], OURS, window_bits);
    for (const checkpoint *c = g->checkpoints; c < g->checkpoints + g->checkpoint_count; c++) {
        const int status = read_to(g, &r[REAL], REAL, c, &dictionary[REAL]);
        require_same(status, read_to(g, &r[OURS], writer, c, &dictionary[OURS]), "inflate");
        require_same((long)r[REAL].strm->total_out, (long)r[OURS].strm->total_out, "total_out");
        require_same_check(r[REAL].strm, r[OURS].strm, status);
        require((status == Z_STREAM_END) == (c->flush == Z_FINISH), "inflate gave %d", status);
        if (status == Z_OK)
            compare_windows(&r[REAL], &r[OURS]);
    }
    require_same(r[REAL].header.done, r[OURS].header.done, "gz_header.done");
    require_same((long)r[REAL].header.time, (long)r[OURS].header.time, "gz_header.time");
    require_same(r[REAL].header.xflags, r[OURS].header.xflags, "gz_header.xflags");
    require(memcmp(r[REAL].name, r[OURS].name, sizeof r->name) == 0, "the names differ");
    close_reader(&r[REAL]);
    close_reader(&r[OURS]);
}

/* Whatever the damage, calls keep their promises and inflateSync gets to the end of the input. */
static void play_damage(game *g)
{
    bytes packed = g->packed[OURS];
    for (uint32_t faults = 1 + draw_below(&g->input, 3); faults > 0; faults--) {
        const size_t at = draw_scaled(&g->input, 14) % packed.size;
        packed.data[at] ^= (uint8_t)draw_below(&g->input, 256);
    }
    reader r;
    open_reader(&r, OURS, g->window_bits < 0 ? g->window_bits : 32 + MAX_WBITS);
    const pacing pace = next_pacing(g);
    while (inflate_fully(&r, packed, pace, Z_NO_FLUSH) == Z_DATA_ERROR) {
        require(r.strm->msg != NULL, "an error has no message");
        if (inflateSync(r.strm) != Z_OK || r.strm->avail_in == packed.size)
            break;
        packed = bytes_from(packed, packed.size - r.strm->avail_in);
    }
    close_reader(&r);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char *const modes[] = {"write", "write", "measure", "read"};
    static const int wrappers[] = {0, 0, 16};
    game g = {.input = {.data = (uint8_t *)data, .size = size}};

    g.seed = draw_below(&g.input, 65536);
    const char *mode = modes[draw_below(&g.input, COUNT(modes))];
    const char *specs[] = {NULL, "o0:segment=300", "favor=decode",
                           strcmp(mode, "measure") == 0 ? "default;favor=decode" : NULL};
    config_set(mode, specs[draw_below(&g.input, COUNT(specs))]);
    const int level = (int)draw_below(&g.input, 12) - 1;
    const int mem_level = MAX_MEM_LEVEL - (int)draw_below(&g.input, MAX_MEM_LEVEL + 1);
    const int strategy = (int)draw_below(&g.input, Z_FIXED + 2);
    const uint32_t wrapper = draw_below(&g.input, COUNT(wrappers));
    g.window_bits = MAX_WBITS - (int)draw_below(&g.input, 9);
    g.window_bits = wrapper == 1 ? -g.window_bits : g.window_bits + wrappers[wrapper];
    g.same_bytes = config()->mode != MODE_WRITE;

    int status[SIDES];
    for (int side = 0; side < SIDES; side++) {
        g.strm[side] = g.streams[side];
        status[side] = CALL(side, deflateInit2_, g.strm[side], level, Z_DEFLATED, g.window_bits,
                            mem_level, strategy, ZLIB_VERSION, sizeof(z_stream));
    }
    compare_writers(&g, status, "deflateInit2");
    if (status[REAL] != Z_OK)
        return 0;
    play_writing(&g);
    require_same(real()->deflateEnd(g.strm[REAL]), deflateEnd(g.strm[OURS]), "deflateEnd");
    play_reading(&g, REAL);
    play_reading(&g, OURS);

    /* The limits keep damaged headers and counts from taking all the time. */
    config_set(mode, "max-mem=2M,max-output=256K");
    play_damage(&g);
    config_set("read", NULL); /* which drops the totals, and so the report at exit */
    forget(&g);
    return 0;
}
