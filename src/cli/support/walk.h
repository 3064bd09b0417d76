/* From the names on the command line to open inputs. */
#ifndef CTXZ_CLI_WALK_H
#define CTXZ_CLI_WALK_H

#include "settings.h"

#include <sys/stat.h>

typedef struct input {
    const char *name;
    int fd;
    bool is_stdin;
    bool found; /* in a directory */
    struct stat status;
} input;

/* Sets *stop if no later input could succeed. */
typedef outcome input_fn(const settings *s, const input *in, void *context, bool *stop);

/* Opens each input that suits the task, and visits it. Returns the worst outcome. */
outcome walk_inputs(const settings *s, input_fn *visit, void *context);

/* Whether a named input's output is a file beside it. */
bool writes_beside(const settings *s);

/* The length of the name without the suffix; its whole length if it has none. */
size_t stem_length(const settings *s, const char *name);

/* As with gzip, a compressed file may be named without its suffix. NULL unless it is; from malloc.
 */
char *suffixed_argument(const settings *s, const char *name);

/* Three strings joined, from malloc. */
char *join(const char *a, const char *b, const char *c);

#endif
