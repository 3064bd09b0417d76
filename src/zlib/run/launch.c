#include "launch.h"

#include "process.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#ifndef LIBDIR_FROM_BINDIR
#define LIBDIR_FROM_BINDIR "../lib"
#endif

static bool try_directory(const char *home, const char *below, char found[PATH_MAX])
{
    char path[PATH_MAX];
    if (snprintf(path, sizeof path, "%s/%s/" LIBRARY_NAME, home, below) >= PATH_MAX ||
        access(path, F_OK) != 0)
        return false;
    *strrchr(path, '/') = '\0';
    return realpath(path, found) != NULL;
}

/* Beside this program as built, or where `make install` puts it, even if the tree has moved. */
void launch_find_library(launch *l)
{
    char home[PATH_MAX];
    if (realpath("/proc/self/exe", home) == NULL)
        die("cannot find " LIBRARY_NAME ": /proc/self/exe: %s", strerror(errno));
    *strrchr(home, '/') = '\0';
    if (!try_directory(home, ".", l->directory) &&
        !try_directory(home, LIBDIR_FROM_BINDIR, l->directory))
        die("cannot find " LIBRARY_NAME " in %s or %s/%s", home, home, LIBDIR_FROM_BINDIR);
    if (strchr(l->directory, ':') != NULL)
        die("the loader cannot preload from a path with a colon: %s", l->directory);
}

/* An empty value removes the variable. */
static void set_variable(const char *name, const char *value)
{
    if ((value[0] != '\0' ? setenv(name, value, 1) : unsetenv(name)) != 0)
        die("%s: %s", name, strerror(errno));
}

/* The loader takes the first path to the library, which must not be an outer ctxz-run's. */
static bool is_superseded(const char *item)
{
    run_settings outer;
    const char *slash = strrchr(item, '/');
    return strncmp(slash != NULL ? slash + 1 : item, LIBRARY_STEM, strlen(LIBRARY_STEM)) == 0 ||
           preload_read(&outer, item);
}

/* The layer goes last, since a sanitiser's runtime must stay first. */
static void append_to_list(const char *name, const char *separators, const char *item)
{
    const char *before = getenv(name);
    char *rest = before != NULL && before[0] != '\0' ? strdup(before) : NULL;
    char *const items = rest;
    char *list = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&list, &size);
    if (out == NULL)
        die("out of memory");
    for (const char *old; (old = strsep(&rest, separators)) != NULL;)
        if (!is_superseded(old))
            (void)fprintf(out, "%s:", old);
    if (fputs(item, out) == EOF || fclose(out) != 0)
        die("out of memory");
    set_variable(name, list);
    free(list);
    free(items);
}

static void preload_library(const launch *l)
{
    char path[PATH_MAX];
    if (!preload_spell(path, l->directory, &l->settings))
        die("the library's path and the spec are too long together: %s", l->directory);
    if (strchr(path, ' ') != NULL) {
        append_to_list("LD_LIBRARY_PATH", ":", path);
        append_to_list("LD_PRELOAD", ": ", PRELOAD_BY_SEARCH);
    } else {
        (void)stpcpy(path + strlen(path), "/" LIBRARY_NAME);
        append_to_list("LD_PRELOAD", ": ", path);
    }
}

int launch_exec(const launch *l)
{
    set_variable(ENV_MODE, mode_name(l->settings.mode));
    set_variable(ENV_OPTIONS, l->settings.spec);
    set_variable(ENV_TALLY, l->settings.tally);
    preload_library(l);
    (void)execvp(l->command[0], l->command);
    const int cause = errno;
    (void)fprintf(stderr, "ctxz-run: %s: %s\n", l->command[0], strerror(cause));
    return cause == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN;
}
