/* The files that the run depends on. */
#include "needed.h"

#include "report.h"
#include "walk.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct identity {
    bool known;
    dev_t device;
    ino_t inode;
} identity;

static identity dictionary, profiles[PROFILES_MAX];
static identity *inputs; /* sorted */
static size_t input_count;

/* Writing to a terminal, a FIFO or /dev/null destroys nothing that was read from it. */
static identity identify(const struct stat *file)
{
    return (identity){S_ISREG(file->st_mode) || S_ISBLK(file->st_mode), file->st_dev, file->st_ino};
}

static identity identify_name(const char *name)
{
    struct stat status;
    return name != NULL && stat(name, &status) == 0 ? identify(&status) : (identity){0};
}

static identity identify_input(const settings *s, const char *argument)
{
    struct stat status;
    if (strcmp(argument, "-") == 0)
        return fstat(STDIN_FILENO, &status) == 0 ? identify(&status) : (identity){0};
    char *longer = suffixed_argument(s, argument);
    const identity found = identify_name(longer != NULL ? longer : argument);
    free(longer);
    return found;
}

static int compare(const void *left, const void *right)
{
    const identity *a = left;
    const identity *b = right;
    if (a->device != b->device)
        return a->device < b->device ? -1 : 1;
    return (a->inode > b->inode) - (a->inode < b->inode);
}

static bool same(identity a, identity b)
{
    return a.known && b.known && compare(&a, &b) == 0;
}

outcome needed_note(const settings *s)
{
    dictionary = identify_name(s->dictionary_name);
    for (size_t i = 0; i < s->profile_count; i++)
        profiles[i] = identify_name(s->profile_names[i]);
    inputs = calloc(s->file_count + 1, sizeof *inputs);
    if (inputs == NULL)
        return report_errno(NULL, ENOMEM);
    for (size_t i = 0; i < s->file_count; i++) {
        inputs[input_count] = identify_input(s, s->files[i]);
        input_count += inputs[input_count].known;
    }
    qsort(inputs, input_count, sizeof *inputs, compare);
    return OUTCOME_OK;
}

void needed_forget(void)
{
    free(inputs);
    inputs = NULL;
    input_count = 0;
}

bool same_file(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

const char *needed_role(const struct stat *file)
{
    if (same(identify(file), dictionary))
        return "dictionary";
    for (size_t i = 0; i < PROFILES_MAX; i++)
        if (same(identify(file), profiles[i]))
            return "profile";
    return NULL;
}

outcome needed_check_output(const char *name, const struct stat *to, const struct stat *from)
{
    const identity target = identify(to);
    if (same(target, identify(from)))
        return report_error(name, "is both the input and the output");
    if (needed_role(to) != NULL)
        return report_error(name, "is both the %s and the output", needed_role(to));
    if (input_count > 0 && bsearch(&target, inputs, input_count, sizeof target, compare) != NULL)
        return report_error(name, "is both an input and the output");
    return OUTCOME_OK;
}
