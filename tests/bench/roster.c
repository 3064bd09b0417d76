#include "roster.h"

#include "settings.h"
#include "trained.h"

#include <string.h>

/* WebSocket strips the last four bytes of zlib's flush. PPMd cannot flush, and is charged two. */
enum {
    ZLIB_CHARGE = -4,
    PPMD_CHARGE = 2
};

static const codec peers[PEERS] = {
    [ZLIB_1] = {"zlib 1", run_zlib, .level = 1, .message_charge = ZLIB_CHARGE},
    [ZLIB_6] = {"zlib 6", run_zlib, .level = 6, .message_charge = ZLIB_CHARGE},
    [ZLIB_9] = {"zlib 9", run_zlib, .level = 9, .message_charge = ZLIB_CHARGE},
    [ZLIB_SMALL] = {"zlib 6, window 12, memLevel 5", run_zlib, .level = 6, .is_small = true,
                    .message_charge = ZLIB_CHARGE},
    [ZLIB_NG_6] = {"zlib-ng 6", run_zlib_ng, .level = 6, .message_charge = ZLIB_CHARGE},
    [ZSTD_3] = {"zstd 3", run_zstd, .level = 3},
    [ZSTD_19] = {"zstd 19", run_zstd, .level = 19},
    [BROTLI_5] = {"brotli 5", run_brotli, .level = 5},
    [BROTLI_11] = {"brotli 11", run_brotli, .level = 11},
    [XZ_6] = {"xz 6", run_xz, .level = 6},
    [BZIP2_9] = {"bzip2 9", run_bzip2, .level = 9},
    [ARITH_0] = {"htscodecs adaptive order 0", run_arith, .level = 0},
    [ARITH_1] = {"htscodecs adaptive order 1", run_arith, .level = 1},
    [RANS_1] = {"htscodecs rANS order 1", run_rans, .level = 1},
    [PPMD_3] = {"PPMd order 3, 100K", run_ppmd, .is_command = true, .level = 3,
                .memory = 100 * KIB},
    [PPMD_4] = {"PPMd order 4, 256K", run_ppmd, .is_command = true, .level = 4,
                .memory = 256 * KIB},
    [PPMD_6] = {"PPMd order 6, 16M", run_ppmd, .is_command = true, .level = 6, .memory = 16 * MIB},
    [PPMD_MESSAGES] = {"PPMd order 6, 248K, unflushed", run_ppmd, .is_command = true, .level = 6,
                       .memory = 248 * KIB, .message_charge = PPMD_CHARGE},
    [ZPAQ_5] = {"zpaq -m5", run_zpaq, .is_command = true, .level = 5},
    [ZSTD_PACKETS] = {"zstd 3", run_zstd_packets, train_zstd, .training = TRAINED, .level = 3},
    [GZIP_COMMAND] = {"gzip", run_filter, .decoder_flags = "-d", .is_command = true},
    [XZ_COMMAND] = {"xz -T1", run_filter, .decoder_flags = "-d -T1", .is_command = true},
    [BZIP3_COMMAND] = {"bzip3", run_filter, .decoder_flags = "-d", .is_command = true},
};

const char *const auto_levels[] = {"auto:level=1",
                                   "auto:level=2",
                                   "auto:level=3",
                                   "auto:level=4",
                                   "auto:level=5",
                                   "auto",
                                   "auto:level=7",
                                   "auto:level=8",
                                   "auto:level=9",
                                   "auto:level=9,mem=64M",
                                   NULL};

const char *const auto_memories[] = {"auto:mem=16K", "auto:mem=32K", "auto",
                                     "auto:mem=1M",  "auto:mem=16M", NULL};

const char *remark_on(const codec *c)
{
    if (c->training == UNTRAINED)
        return "";
    if (!c->is_ours)
        return ", dictionary";
    return c->training == TRAINED ? ", profile" : ", another file's profile";
}

const entrant *enter_peer(contest *c, peer which, bool is_yardstick)
{
    codec entering = peers[which];
    entering.buffer = BUFFER_USUAL;
    entrant *e = contest_enter(c, &entering);
    e->is_yardstick |= is_yardstick;
    return e;
}

const entrant *find_peer(const contest *c, peer which)
{
    for (const entrant *e = c->at; e < c->at + c->count; e++)
        if (strcmp(e->codec.name, peers[which].name) == 0)
            return e;
    die("%s was not measured", peers[which].name);
}

/* ---- Specs ---- */

static bool names_model(const char *spec, const char *model)
{
    return strcspn(spec, ":") == strlen(model) && strncmp(spec, model, strlen(model)) == 0;
}

/* NULL if the registry has none by the name that the spec starts with. */
static const ctxz_model_info *model_of(const char *spec)
{
    size_t i = 0;
    while (ctxz_model_at(i) != NULL && !names_model(spec, ctxz_model_at(i)->name))
        i++;
    return ctxz_model_at(i);
}

/* Raw unless the spec says otherwise, and with no limit on the decoder's memory. */
static ctxz_options parse(const char *spec)
{
    ctxz_options options;
    char why[160];
    if (ctxz_options_parse(&options, spec, why, sizeof why) != CTXZ_OK ||
        ctxz_options_set_text(&options, "max-mem", "2G", why, sizeof why) != CTXZ_OK ||
        (!ctxz_options_is_set(&options, "format") &&
         ctxz_options_set(&options, "format", CTXZ_FORMAT_RAW, why, sizeof why) != CTXZ_OK))
        die("%s: %s", spec, why);
    return options;
}

void check_spec(const char *spec)
{
    (void)parse(spec);
}

static bool same_value(const ctxz_options *a, const ctxz_options *b, const char *key)
{
    uint64_t in_a = 0, in_b = 0;
    return ctxz_options_get(a, key, &in_a) == ctxz_options_get(b, key, &in_b) && in_a == in_b;
}

static bool same_options(const ctxz_options *a, const ctxz_options *b)
{
    static const char *const common_keys[] = {"format", "segment", "simd", "check", "compat"};
    const ctxz_model_info *model = model_of(ctxz_options_model(a));
    bool same = names_model(ctxz_options_model(b), model->name);
    for (size_t i = 0; i < COUNT(common_keys); i++)
        same = same && same_value(a, b, common_keys[i]);
    for (size_t i = 0; i < model->key_count; i++)
        same = same && same_value(a, b, model->keys[i].name);
    return same;
}

bool has_spec(const entrant *e, const char *spec)
{
    const ctxz_options options = parse(spec);
    return e->codec.is_ours && same_options(&e->codec.options, &options);
}

const entrant *find_spec(const contest *c, const char *spec, size_t buffer)
{
    if (model_of(spec) == NULL)
        return NULL;
    for (const entrant *e = c->at; e < c->at + c->count; e++)
        if (e->codec.buffer == buffer && has_spec(e, spec))
            return e;
    return NULL;
}

bool has_model(const entrant *e, const char *spec)
{
    return e->codec.is_ours && names_model(spec, ctxz_options_model(&e->codec.options));
}

static entrant *enter_codec(contest *c, const char *spec, usage how)
{
    codec entering = {.run = how == AS_PACKETS ? run_ctxz_packets : run_ctxz,
                      .buffer = BUFFER_USUAL,
                      .is_ours = true,
                      .options = parse(spec)};
    if (how != AS_STREAM) {
        entering.train = train_ctxz;
        entering.training = how == WITH_WRONG_PROFILE ? MISTRAINED : TRAINED;
    }
    print_to(entering.name, sizeof entering.name, "%s", spec);
    return contest_enter(c, &entering);
}

static void enter(contest *c, const char *spec)
{
    entrant *e = enter_codec(c, spec, AS_STREAM);
    e->is_yardstick |= has_spec(e, "auto");
}

const entrant *enter_as(contest *c, const char *spec, const char *keys, usage how)
{
    char whole[NAME_SIZE];
    if (keys != NULL)
        print_to(whole, sizeof whole, "%s%c%s", spec, strchr(spec, ':') != NULL ? ',' : ':', keys);
    entrant *e = enter_codec(c, keys != NULL ? whole : spec, how);
    e->is_yardstick = true;
    return e;
}

const char *const *specs_or(const char *const usual[])
{
    return settings.spec_count != 0 ? settings.specs : usual;
}

void enter_spec(contest *c, const char *spec)
{
    if (model_of(spec) == NULL || find_spec(c, spec, BUFFER_USUAL) != NULL)
        return;
    const ctxz_options options = parse(spec);
    bool wanted = settings.spec_count == 0;
    for (size_t i = 0; i < settings.spec_count; i++) {
        const ctxz_options asked = parse(settings.specs[i]);
        wanted |= same_options(&asked, &options);
    }
    if (wanted)
        enter(c, spec);
}

void enter_specs(contest *c, const char *const specs[])
{
    for (; *specs != NULL; specs++)
        enter_spec(c, *specs);
}

void enter_auto(contest *c)
{
    if (settings.spec_count == 0)
        enter(c, "auto");
    for (size_t i = 0; i < settings.spec_count; i++)
        if (find_spec(c, settings.specs[i], BUFFER_USUAL) == NULL)
            enter(c, settings.specs[i]);
}

void enter_models(contest *c)
{
    enter_auto(c);
    for (size_t i = 0; settings.spec_count == 0 && ctxz_model_at(i) != NULL; i++)
        enter(c, ctxz_model_at(i)->name);
}
