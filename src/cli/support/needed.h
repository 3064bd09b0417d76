/* The files that the run depends on, known by device and inode, so under any name or link. */
#ifndef CTXZ_CLI_NEEDED_H
#define CTXZ_CLI_NEEDED_H

#include "settings.h"

#include <sys/stat.h>

/* Notes the dictionary, the profile and the named inputs, before anything is written. */
outcome needed_note(const settings *s);
void needed_forget(void);

bool same_file(const struct stat *a, const struct stat *b);

/* "dictionary" or "profile" if the file is that, or else NULL. */
const char *needed_role(const struct stat *file);

/* Reports an error if `name`, described by `to`, is needed or is `from`, the input. */
outcome needed_check_output(const char *name, const struct stat *to, const struct stat *from);

#endif
