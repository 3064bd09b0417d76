/*
 * Ends the list of models where a release's own list ended. Its golden tool has a file for every
 * model that is listed, so it cannot be shown later ones. Link with --wrap=ctxz_model_at.
 */
#include <stdlib.h>

#include "ctxz.h"

/* NOLINTBEGIN(bugprone-reserved-identifier) */
const ctxz_model_info *__real_ctxz_model_at(size_t index);
const ctxz_model_info *__wrap_ctxz_model_at(size_t index);

const ctxz_model_info *__wrap_ctxz_model_at(size_t index)
{
    const char *known = getenv("KNOWN_MODELS");
    return known == NULL || index < strtoul(known, NULL, 10) ? __real_ctxz_model_at(index) : NULL;
}
/* NOLINTEND(bugprone-reserved-identifier) */
