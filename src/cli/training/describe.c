/* What -l and --train say of a profile. */
#include "describe.h"

#include <inttypes.h>

/* By the options that would train one like it. */
static const char *kind_of(const ctxz_profile *profile)
{
    ctxz_options options;
    ctxz_profile_options(profile, &options);
    return ctxz_options_is_set(&options, "favor")   ? "favor=decode"
           : ctxz_options_is_set(&options, "level") ? "fast"
                                                    : "full";
}

void describe_profile(FILE *to, const char *name, const ctxz_profile *profile)
{
    fprintf(to,
            "%s: %zu bytes, id %08" PRIx32 ", version %" PRIu32 ", check=%" PRIu32 ", %s profile\n",
            name, profile->size, profile->id, ctxz_profile_version(profile), profile->check,
            kind_of(profile));
}
