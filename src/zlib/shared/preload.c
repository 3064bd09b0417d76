/* After the opening come, in ASCII, the mode as a digit, the tally, a space and the spec. */
#include "preload.h"

#include <stdio.h>

#define OPENING "/.//.//.//"
#define CHARACTER_BITS 7
#define TEXT_SIZE (sizeof(run_settings) + sizeof "0 ")

bool preload_spell(char path[PATH_MAX], const char *directory, const run_settings *settings)
{
    char text[TEXT_SIZE];
    (void)snprintf(text, sizeof text, "%d%s %s", (int)settings->mode, settings->tally,
                   settings->spec);
    if (strlen(directory) + sizeof OPENING + 2 * CHARACTER_BITS * strlen(text) +
            sizeof "./" LIBRARY_NAME >
        PATH_MAX)
        return false;
    char *end = stpcpy(stpcpy(path, directory), OPENING);
    for (const char *c = text; *c != '\0'; c++)
        for (int bit = CHARACTER_BITS; bit-- > 0;)
            end = stpcpy(end, (*c >> bit & 1) != 0 ? "./" : "/");

    /* The loader would drop slashes at the end of a directory that it searches. */
    (void)stpcpy(end, ".");
    return true;
}

/* The next character, or 0 after the last. */
static char read_character(const char **path)
{
    int value = 0;
    for (int bit = 0; bit < CHARACTER_BITS; bit++) {
        const bool is_one = **path == '.';
        if ((*path)[is_one] != '/')
            return '\0';
        *path += 1 + is_one;
        value = value << 1 | is_one;
    }
    return (char)value;
}

static void read_field(const char **path, char *field, size_t size, char delimiter)
{
    size_t length = 0;
    for (char c; (c = read_character(path)) != '\0' && c != delimiter;)
        if (length + 1 < size)
            field[length++] = c;
    field[length] = '\0';
}

bool preload_read(run_settings *settings, const char *path)
{
    path = strstr(path, OPENING);
    if (path == NULL)
        return false;
    path += strlen(OPENING);
    const int mode = read_character(&path) - '0';
    settings->mode = mode >= 0 && mode < MODE_INVALID ? (layer_mode)mode : MODE_READ;
    read_field(&path, settings->tally, sizeof settings->tally, ' ');
    read_field(&path, settings->spec, sizeof settings->spec, '\0');
    return true;
}
