/* The shared layer stands ahead of zlib under zlib's own names, and asks the loader for the rest.
 */
#include "preload.h"

#include "../os.h"

#include <dlfcn.h>

static real_zlib functions;
static real_gz_zlib gz_functions;

/* The layer is linked against zlib, so that is loaded. */
static void find_functions(void)
{
    void *loaded = dlopen("libz.so.1", RTLD_LAZY | RTLD_NOLOAD);
    void *library = loaded != NULL ? loaded : RTLD_NEXT;
#define X(name) functions.name = (__typeof__(name) *)dlsym(library, #name);
    REAL_FUNCTIONS(X)
    REAL_NEWER_FUNCTIONS(X)
#undef X
#define X(name) gz_functions.name = (__typeof__(name) *)dlsym(library, #name);
    REAL_GZ_FUNCTIONS(X)
#undef X
    (void)dlerror(); /* a missing function is not the program's error */
}

const real_zlib *real(void)
{
    static os_once once = OS_ONCE_INIT;
    os_run_once(&once, find_functions);
    return &functions;
}

const real_gz_zlib *real_gz(void)
{
    (void)real();
    return &gz_functions;
}

/* Looking functions up takes the loader's lock, which is best done before there are threads. */
__attribute__((constructor)) static void find_early(void)
{
    (void)real();
}

bool link_read_preload(run_settings *settings)
{
    Dl_info self;
    if (dladdr(&functions, &self) != 0 && preload_read(settings, self.dli_fname))
        return true;
    const char *list = os_variable("LD_PRELOAD");
    if (list == NULL || strstr(list, PRELOAD_BY_SEARCH) == NULL)
        return false;
    *settings = (run_settings){.mode = MODE_READ};
    return true;
}
