/* Other compressors' formats, so that an error can name them. */
#ifndef CTXZ_CLI_FOREIGN_H
#define CTXZ_CLI_FOREIGN_H

#include "base.h"

/* The name of the other compressor that wrote them, or NULL. */
const char *foreign_format(const uint8_t *bytes, size_t size);

/* The same for the regular file with this name. */
const char *foreign_format_of_file(const char *name);

/* The error for such data; %s is the format. */
#define FOREIGN_MESSAGE "is in %s format, not ctxz"

#endif
