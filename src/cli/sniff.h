/* What bytes are when they do not begin with a header that the library accepts. */
#ifndef CTXZ_CLI_SNIFF_H
#define CTXZ_CLI_SNIFF_H

#include "base.h"

/* Whether they are a container even so: its magic number is there, or all the rest is. */
bool resembles_container(const uint8_t *bytes, size_t size);

/* The name of the other compressor that wrote them, or NULL. */
const char *foreign_format(const uint8_t *bytes, size_t size);

/* The same for the regular file with this name. */
const char *foreign_format_of_file(const char *name);

/* The error for such data; %s is the format. */
#define FOREIGN_MESSAGE "is in %s format, not ctxz"

#endif
