#include "sample.h"

#include <stdlib.h>
#include <string.h>

sample *samples_add(sample_set *set, const char *name, bytes content, framing how, size_t piece)
{
    if (set->count == SAMPLES_MAX)
        die("more than %d samples", SAMPLES_MAX);
    if (content.size == 0)
        die("%s is empty", name);
    sample *s = &set->at[set->count++];
    *s = (sample){.content = content, .framing = how, .count = (content.size - 1) / piece + 1};
    print_to(s->name, sizeof s->name, "%s", name);
    s->ends = allocate(s->count, sizeof *s->ends);
    for (size_t i = 0; i < s->count; i++)
        s->ends[i] = min_size((i + 1) * piece, content.size);
    return s;
}

sample *samples_add_whole(sample_set *set, const char *name, bytes content)
{
    return samples_add(set, name, content, WHOLE, content.size);
}

sample *samples_add_lines(sample_set *set, const char *name, bytes content)
{
    sample *s = samples_add(set, name, content, FLUSHED, 1);
    s->count = 0;
    for (size_t end = 1; end <= content.size; end++)
        if (content.data[end - 1] == '\n' || end == content.size)
            s->ends[s->count++] = end;
    return s;
}

sample *samples_add_prefixed(sample_set *set, const char *name, bytes content)
{
    sample *s = samples_add(set, name, content, FLUSHED, sizeof(uint32_t));
    s->count = s->content.size = 0;
    for (size_t at = 0; content.size - at >= sizeof(uint32_t);) {
        size_t size = 0;
        for (size_t i = 0; i < sizeof(uint32_t); i++)
            size |= (size_t)content.data[at++] << 8 * i;
        if (size > content.size - at)
            break; /* a smoke run cuts the file anywhere */
        memmove(content.data + s->content.size, content.data + at, size);
        at += size;
        s->content.size += size;
        s->ends[s->count++] = s->content.size;
    }
    if (s->content.size == 0)
        die("%s holds no message", name);
    return s;
}

sample *samples_add_pieces(sample_set *set, const sample *from, size_t first, size_t count)
{
    if (count == 0)
        die("%s has too few messages", from->name);
    const size_t start = first == 0 ? 0 : from->ends[first - 1];
    const size_t size = from->ends[first + count - 1] - start;
    const bytes content = {memcpy(allocate(size, 1), from->content.data + start, size), size};
    sample *s = samples_add_whole(set, from->name, content);
    free(s->ends);
    s->ends = allocate(count, sizeof *s->ends);
    for (size_t i = 0; i < count; i++)
        s->ends[i] = from->ends[first + i] - start;
    s->count = count;
    s->framing = from->framing;
    return s;
}

bytes piece_of(const sample *s, size_t index)
{
    const size_t start = index == 0 ? 0 : s->ends[index - 1];
    return (bytes){s->content.data + start, s->ends[index] - start};
}

void samples_free(sample_set *set)
{
    for (size_t i = 0; i < set->count; i++) {
        free(set->at[i].content.data);
        free(set->at[i].ends);
        free(set->at[i].dictionary.data);
    }
    set->count = 0;
}
