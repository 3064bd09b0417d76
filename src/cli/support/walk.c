/* Which files are inputs: the rules for suffixes, directories, links and special files. */
#include "walk.h"

#include "foreign.h"
#include "report.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct walk {
    const settings *settings;
    input_fn *visit;
    void *context;
    bool stop;
    buffer pending; /* a stack of paths from malloc, found in directories and not yet seen to */
} walk;

bool writes_beside(const settings *s)
{
    return s->task <= TASK_DECOMPRESS && !s->to_stdout && s->output == NULL;
}

static bool reads_compressed(const settings *s)
{
    return s->task == TASK_DECOMPRESS || s->task == TASK_TEST || s->task == TASK_LIST;
}

size_t stem_length(const settings *s, const char *name)
{
    /* The last three are the zlib layer's. In a directory, most such files would be gzip's own. */
    const char *const suffixes[] = {s->suffix, ".ctxz", ".gz", ".tgz", ".zz"};
    const size_t count = reads_compressed(s) && !s->recursive ? COUNT(suffixes) : 2;
    const size_t length = strlen(name);
    for (size_t i = 0; i < count; i++) {
        const size_t stem = length - strlen(suffixes[i]);
        if (length > strlen(suffixes[i]) && name[stem - 1] != '/' &&
            strcmp(name + stem, suffixes[i]) == 0)
            return stem;
    }
    return length;
}

char *join(const char *a, const char *b, const char *c)
{
    const size_t size = strlen(a) + strlen(b) + strlen(c) + 1;
    char *joined = malloc(size);
    if (joined != NULL)
        snprintf(joined, size, "%s%s%s", a, b, c);
    return joined;
}

static outcome visit_fd(walk *w, input in)
{
    if (fstat(in.fd, &in.status) != 0)
        return report_errno(in.name, errno);
    return w->visit(w->settings, &in, w->context, &w->stop);
}

static outcome visit_stdin(walk *w)
{
    if (reads_compressed(w->settings) && !w->settings->force && isatty(STDIN_FILENO))
        return report_error("(stdin)", "compressed data is not read from a terminal without -f");
    return visit_fd(w, (input){.name = "(stdin)", .fd = STDIN_FILENO, .is_stdin = true});
}

/* The whole directory is read first, so that what is then written there is never met. */
static outcome push_directory(walk *w, const char *name)
{
    struct dirent **entries;
    const int count = scandir(name, &entries, NULL, alphasort);
    if (count < 0)
        return report_errno(name, errno);
    outcome result = OUTCOME_OK;
    for (int i = count - 1; i >= 0; i--) {
        const char *leaf = entries[i]->d_name;
        if (strcmp(leaf, ".") != 0 && strcmp(leaf, "..") != 0) {
            char *path = join(name, name[strlen(name) - 1] == '/' ? "" : "/", leaf);
            if (path == NULL || !buffer_append(&w->pending, &path, sizeof path)) {
                free(path);
                result = report_errno(name, ENOMEM);
            }
        }
        free(entries[i]);
    }
    free(entries);
    return result;
}

static outcome refuse_without_suffix(const settings *s, const char *name)
{
    const char *format = foreign_format_of_file(name);
    return format != NULL ? report_error(name, FOREIGN_MESSAGE, format)
                          : report_warning(name, "has no %s suffix; ignored", s->suffix);
}

/* `found` says that the name came from a directory, where only regular files are inputs. */
static outcome visit_file(walk *w, const char *name, const struct stat *status, bool found)
{
    const settings *s = w->settings;
    const bool beside = writes_beside(s);
    const bool has_suffix = name[stem_length(s, name)] != '\0';
    if (!S_ISREG(status->st_mode) && (found || beside))
        return report_warning(name, "is not a regular file; ignored");
    if (reads_compressed(s) && !has_suffix && (found || beside))
        return found ? OUTCOME_OK : refuse_without_suffix(s, name);
    if (s->task == TASK_COMPRESS && has_suffix && beside && !s->force)
        return found ? OUTCOME_OK
                     : report_note(name, "already has the %s suffix; unchanged",
                                   name + stem_length(s, name));
    if (beside && s->remove_input && status->st_nlink > 1 && !s->force)
        return report_warning(name, "has other hard links; unchanged (-f goes ahead)");

    const int fd = open(name, O_RDONLY | O_NOCTTY);
    if (fd < 0)
        return report_errno(name, errno);
    const outcome result = visit_fd(w, (input){.name = name, .fd = fd, .found = found});
    close(fd);
    return result;
}

static outcome visit_path(walk *w, const char *name, bool found)
{
    const settings *s = w->settings;
    struct stat status;
    if (lstat(name, &status) != 0)
        return report_errno(name, errno);
    if (S_ISLNK(status.st_mode)) {
        if (found)
            return report_warning(name, "is a symbolic link; ignored");
        if (writes_beside(s) && !s->force)
            return report_error(name, "is a symbolic link (-f follows it)");
        if (stat(name, &status) != 0)
            return report_errno(name, errno);
    }
    if (!S_ISDIR(status.st_mode))
        return visit_file(w, name, &status, found);
    return s->recursive ? push_directory(w, name)
                        : report_warning(name, "is a directory; ignored (-r goes through it)");
}

char *suffixed_argument(const settings *s, const char *name)
{
    struct stat status;
    if (!reads_compressed(s) || lstat(name, &status) == 0)
        return NULL;
    char *longer = join(name, s->suffix, "");
    if (longer != NULL && lstat(longer, &status) == 0)
        return longer;
    free(longer);
    return NULL;
}

static outcome visit_argument(walk *w, const char *name)
{
    if (strcmp(name, "-") == 0)
        return visit_stdin(w);
    char *longer = suffixed_argument(w->settings, name);
    outcome result = visit_path(w, longer != NULL ? longer : name, false);
    free(longer);

    while (w->pending.size > 0) {
        char *path;
        w->pending.size -= sizeof path;
        memcpy(&path, w->pending.bytes + w->pending.size, sizeof path);
        if (!w->stop)
            result = worse(result, visit_path(w, path, true));
        free(path);
    }
    return result;
}

outcome walk_inputs(const settings *s, input_fn *visit, void *context)
{
    walk w = {.settings = s, .visit = visit, .context = context};
    outcome result = s->file_count == 0 ? visit_stdin(&w) : OUTCOME_OK;
    for (size_t i = 0; i < s->file_count && !w.stop; i++)
        result = worse(result, visit_argument(&w, s->files[i]));
    buffer_free(&w.pending);
    return result;
}
