/*
 * file_fixtures DIR: writes each fixture as NAME.ctxz and NAME.data, what they need as
 * `dictionary`, 0.profile and 1.profile, and what else is expected of them as index.tsv.
 */
#include "support/file_fixtures.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void save(const char *directory, const char *name, const char *suffix, bytes content)
{
    char path[FILENAME_MAX];
    snprintf(path, sizeof path, "%s/%s%s", directory, name, suffix);
    if (!bytes_write_file(content, path)) {
        perror(path);
        exit(1);
    }
}

int main(int argc, char **argv)
{
    static const char *const verdicts[] = {"good", "garbage", "unfinished", "damaged"};
    static const char heading[] = "name\tstatus\tverdict\tunfinished\tverified\tneeds\n";
    static file_fixtures all;
    if (argc != 2) {
        fputs("usage: file_fixtures DIR\n", stderr);
        return 2;
    }
    file_fixtures_make(&all);
    bytes index = bytes_copy(heading, strlen(heading));
    for (size_t i = 0; i < all.count; i++) {
        const file_fixture *f = &all.at[i];
        char row[200];
        snprintf(row, sizeof row, "%s\t%d\t%s\t%" PRIu64 "\t%" PRIu64 "\t%s\n", f->name, f->status,
                 verdicts[f->verdict], f->unfinished, f->verified, f->needs);
        bytes_append(&index, row, strlen(row));
        save(argv[1], f->name, ".ctxz", f->file);
        save(argv[1], f->name, ".data", f->data);
    }
    save(argv[1], "dictionary", "", all.dictionary);
    save(argv[1], "0", ".profile", all.profile_bytes[0]);
    save(argv[1], "1", ".profile", all.profile_bytes[1]);
    save(argv[1], "index", ".tsv", index);
    bytes_free(&index);
    file_fixtures_free(&all);
    return 0;
}
