/* Samples from CORPUS/calgary, CORPUS/messages, CORPUS/binary and CORPUS/drift. */
#define _GNU_SOURCE
#include "sample.h"
#include "settings.h"

#include <dirent.h>
#include <stdlib.h>
#include <string.h>

static const struct {
    const char *name;
    bool in_14, is_text;
} calgary[] = {
    {"bib", true, true},     {"book1", true, true},   {"book2", true, true},
    {"geo", true, false},    {"news", true, true},    {"obj1", true, false},
    {"obj2", true, false},   {"paper1", true, true},  {"paper2", true, true},
    {"paper3", false, true}, {"paper4", false, true}, {"paper5", false, true},
    {"paper6", false, true}, {"pic", true, false},    {"progc", true, true},
    {"progl", true, true},   {"progp", true, true},   {"trans", true, true},
};

static void corpus_path(char path[PATH_SIZE], const char *folder, const char *name)
{
    if (settings.corpus == NULL)
        die("this part needs CORPUS=DIR, a directory that holds the folder %s/", folder);
    print_to(path, PATH_SIZE, "%s/%s/%s", settings.corpus, folder, name);
}

static bytes corpus_file(const char *folder, const char *name)
{
    char path[PATH_SIZE];
    corpus_path(path, folder, name);
    bytes content = read_file(path);
    content.size = shortened(content.size);
    return content;
}

void corpus_add_calgary(sample_set *set, calgary_files which)
{
    for (size_t i = 0; i < COUNT(calgary); i++) {
        const bool is_in[] = {[CALGARY_14] = calgary[i].in_14,
                              [CALGARY_18] = true,
                              [CALGARY_TEXT] = calgary[i].is_text,
                              [CALGARY_BOOK1] = strcmp(calgary[i].name, "book1") == 0};
        if (is_in[which])
            samples_add_whole(set, calgary[i].name, corpus_file("calgary", calgary[i].name));
    }
}

bool corpus_is_text(const char *calgary_name)
{
    for (size_t i = 0; i < COUNT(calgary); i++)
        if (strcmp(calgary[i].name, calgary_name) == 0)
            return calgary[i].is_text;
    return false;
}

static int is_visible(const struct dirent *entry)
{
    return entry->d_name[0] != '.';
}

const char *const traffic_names[TRAFFIC_KINDS] = {"text", "binary"};

void corpus_add_messages(sample_set *set, traffic kind)
{
    const char *folder = kind == TEXT ? "messages" : "binary";
    char path[PATH_SIZE];
    struct dirent **entries;
    corpus_path(path, folder, "");
    const int count = scandir(path, &entries, is_visible, alphasort);
    if (count <= 0)
        die("%s: no message files there", path);
    for (int i = 0; i < count; i++) {
        const char *name = entries[i]->d_name;
        sample *s = (kind == TEXT ? samples_add_lines
                                  : samples_add_prefixed)(set, name, corpus_file(folder, name));
        s->name[strcspn(s->name, ".")] = '\0';
        free(entries[i]);
    }
    free(entries);
}

static void drop_newlines(sample *s)
{
    size_t kept = 0, start = 0;
    for (size_t i = 0; i < s->count; i++) {
        const size_t size = s->ends[i] - start - (s->content.data[s->ends[i] - 1] == '\n');
        memmove(s->content.data + kept, s->content.data + start, size);
        start = s->ends[i];
        s->ends[i] = kept += size;
    }
    s->content.size = kept;
}

static struct {
    sample_set first, second;
    size_t start[TRAFFIC_KINDS + 1]; /* the files of each kind lie in a row */
} halves;

const sample_set *corpus_first_halves(void)
{
    for (traffic kind = 0; kind < TRAFFIC_KINDS && halves.start[kind + 1] == 0; kind++) {
        sample_set files = {0};
        corpus_add_messages(&files, kind);
        for (sample *file = files.at; file < files.at + files.count; file++) {
            const size_t half = file->count / 2;
            if (kind == TEXT)
                drop_newlines(file);
            samples_add_pieces(&halves.first, file, 0, half);
            samples_add_pieces(&halves.second, file, half, file->count - half);
        }
        halves.start[kind + 1] = halves.first.count;
        samples_free(&files);
    }
    return &halves.first;
}

void corpus_add_second_halves(sample_set *set, traffic kind, framing how)
{
    corpus_first_halves();
    for (size_t i = halves.start[kind]; i < halves.start[kind + 1]; i++) {
        sample *s = samples_add_pieces(set, &halves.second.at[i], 0, halves.second.at[i].count);
        s->framing = how;
        s->file = i;
    }
}

size_t corpus_next_half(size_t file)
{
    return (file + 1) % halves.start[TRAFFIC_KINDS];
}

static sample *add_recording(sample_set *set, const char *feed, const char *when)
{
    char name[NAME_SIZE];
    print_to(name, sizeof name, "%s.%s", feed, when);
    sample *s = samples_add_lines(set, feed, corpus_file("drift", name));
    drop_newlines(s);
    s->framing = SEPARATE;
    return s;
}

void corpus_add_later_recordings(sample_set *set)
{
    static const char *const feeds[] = {"binance", "bitget", "bitmex", "hitbtc", "kucoin"};
    corpus_first_halves();
    for (size_t i = 0; i < COUNT(feeds); i++) {
        add_recording(set, feeds[i], "after")->file = halves.first.count;
        add_recording(&halves.first, feeds[i], "before");
    }
}

/* One of 104 permutations of the alphabet. */
static uint8_t substitute(uint8_t byte, size_t pass)
{
    enum {
        LETTERS = 26
    };
    static const size_t strides[] = {1, 3, 5, 7};
    const size_t letter = (size_t)(byte | ('a' - 'A')) - 'a';
    if (letter >= LETTERS)
        return byte;
    const size_t stride = strides[pass / LETTERS % COUNT(strides)];
    return (uint8_t)(byte - letter + (letter * stride + pass) % LETTERS);
}

bytes corpus_varied_text(size_t size)
{
    sample_set texts = {0};
    corpus_add_calgary(&texts, CALGARY_TEXT);
    bytes text = {allocate(size, 1), 0};
    for (size_t pass = 0; text.size < size; pass++)
        for (size_t file = 0; file < texts.count; file++)
            for (size_t i = 0; i < texts.at[file].content.size && text.size < size; i++)
                text.data[text.size++] = substitute(texts.at[file].content.data[i], pass);
    samples_free(&texts);
    return text;
}
