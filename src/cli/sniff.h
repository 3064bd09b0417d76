/* What bytes are when they do not begin with a header that the library accepts. */
#ifndef CTXZ_CLI_SNIFF_H
#define CTXZ_CLI_SNIFF_H

#include "base.h"

/* Whether they are a container even so: its magic number is there, or all the rest is. */
bool resembles_container(const uint8_t *bytes, size_t size);

/* The name of the other compressor that wrote them, or NULL. */
const char *foreign_format(const uint8_t *bytes, size_t size);

#endif
