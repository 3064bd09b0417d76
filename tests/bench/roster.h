/* Who takes part: the peers, and ctxz's specs as far as the run is narrowed. */
#ifndef CTXZ_BENCH_ROSTER_H
#define CTXZ_BENCH_ROSTER_H

#include "contest.h"

typedef enum peer {
    ZLIB_1,
    ZLIB_6,
    ZLIB_9,
    ZLIB_SMALL,
    ZLIB_NG_6,
    ZSTD_3,
    ZSTD_19,
    BROTLI_5,
    BROTLI_11,
    XZ_6,
    BZIP2_9,
    ARITH_0,
    ARITH_1,
    RANS_1,
    PPMD_3,
    PPMD_4,
    PPMD_6,
    PPMD_MESSAGES,
    ZPAQ_5,
    ZSTD_PACKETS,
    GZIP_COMMAND,
    XZ_COMMAND,
    BZIP3_COMMAND,
    PEERS
} peer;

/* Series of specs, each ended by NULL, along which sizes must not grow. */
extern const char *const auto_levels[];
extern const char *const auto_memories[];

/* Dies unless it is a valid spec. */
void check_spec(const char *spec);

const entrant *enter_peer(contest *c, peer which, bool is_yardstick);
const entrant *find_peer(const contest *c, peer which);

/* Enters the spec if the registry has its model and, in a narrowed run, if that was asked for. */
void enter_spec(contest *c, const char *spec);
void enter_specs(contest *c, const char *const specs[]);

/* The specs asked for or, unless the run is narrowed, the usual ones. Both end with NULL. */
const char *const *specs_or(const char *const usual[]);

/* How a spec is used. */
typedef enum usage {
    AS_STREAM,
    AS_PACKETS,
    WITH_PROFILE,
    WITH_WRONG_PROFILE
} usage;

/* Enters the spec, with more keys unless `keys` is NULL, however the run is narrowed. */
const entrant *enter_as(contest *c, const char *spec, const char *keys, usage how);

/* Whether it is ours and has the spec's options, however spelt. */
bool has_spec(const entrant *e, const char *spec);

/* Every model with its defaults or, in a narrowed run, the specs asked for. */
void enter_models(contest *c);

/* The same, but only `auto` unless the run is narrowed. */
void enter_auto(contest *c);

/* The entrant with the spec's options, however spelt, and this buffer size; or NULL. */
const entrant *find_spec(const contest *c, const char *spec, size_t buffer);

/* Whether it is ours and has the spec's model. */
bool has_model(const entrant *e, const char *spec);

#endif
