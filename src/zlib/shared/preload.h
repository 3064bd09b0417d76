/*
 * How ctxz-run's settings travel with the preload itself.
 *
 * Servers clear their children's environment, and some keep LD_PRELOAD alone. The library would
 * then take its default, and write. So the settings are also spelled into the library's path, with
 * the two components that change nothing: "/" is a 0 bit and "./" a 1. The loader hands that
 * spelling back. A process that has the library therefore has the settings, and no file is needed
 * that could be removed, replaced or out of its reach.
 */
#ifndef CTXZ_ZLIB_PRELOAD_H
#define CTXZ_ZLIB_PRELOAD_H

#include "../mode.h"

#include <limits.h>

#define LIBRARY_STEM "libctxz-zlib.so"
#define LIBRARY_NAME LIBRARY_STEM ".1"

/*
 * LD_PRELOAD cannot hold a path with a space. The spelled directory then goes in LD_LIBRARY_PATH,
 * and this in LD_PRELOAD: the repeat tells any other copy that is found that it must not write.
 */
#define PRELOAD_BY_SEARCH LIBRARY_NAME ":" LIBRARY_NAME

/* Another name for `directory`, which is absolute. False if it would be too long. */
bool preload_spell(char path[PATH_MAX], const char *directory, const run_settings *settings);

/* False if the path carries no settings. */
bool preload_read(run_settings *settings, const char *path);

#endif
