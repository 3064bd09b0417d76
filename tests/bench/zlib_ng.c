/*
 * zlib-ng, from the library that ZLIB_NG names. Under its own names it can be loaded beside zlib.
 * Its stream starts as zlib's does and is no larger, so zlib's type serves for the buffers.
 */
#include "pump.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

static struct {
    int (*start_deflate)(z_stream *, int level, int method, int window_bits, int mem_level,
                         int strategy);
    int (*start_inflate)(z_stream *, int window_bits);
    zlib_function *step[DIRECTIONS];
    int (*end[DIRECTIONS])(z_stream *);
} ng;

static void load(void *library, const char *name, void *function)
{
    void *address = dlsym(library, name);
    if (address == NULL)
        die("zlib-ng has no %s", name);
    memcpy(function, &address, sizeof address);
}

bool zlib_ng_is_present(void)
{
    const char *path = getenv("ZLIB_NG");
    if (ng.start_deflate != NULL || path == NULL || *path == '\0')
        return ng.start_deflate != NULL;
    void *library = dlopen(path, RTLD_NOW);
    if (library == NULL)
        die("%s", dlerror());
    load(library, "zng_deflateInit2", &ng.start_deflate);
    load(library, "zng_inflateInit2", &ng.start_inflate);
    load(library, "zng_deflate", &ng.step[ENCODE]);
    load(library, "zng_inflate", &ng.step[DECODE]);
    load(library, "zng_deflateEnd", &ng.end[ENCODE]);
    load(library, "zng_inflateEnd", &ng.end[DECODE]);
    return true;
}

static progress step_zlib_ng(void *stream, call *c)
{
    return step_with_zlib_function(ng.step[c->direction], stream, c);
}

void run_zlib_ng(const codec *c, job *j)
{
    z_stream s = {0};
    if ((j->direction == ENCODE
             ? ng.start_deflate(&s, c->level, Z_DEFLATED, -MAX_WBITS, 8, Z_DEFAULT_STRATEGY)
             : ng.start_inflate(&s, -MAX_WBITS)) != Z_OK)
        die("%s: cannot start a stream", c->name);
    pump(c, j, step_zlib_ng, &s);
    ng.end[j->direction](&s);
}
