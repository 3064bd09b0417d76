#include "sample.h"

#include <stdlib.h>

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

void samples_free(sample_set *set)
{
    for (size_t i = 0; i < set->count; i++) {
        free(set->at[i].content.data);
        free(set->at[i].ends);
        free(set->at[i].dictionary.data);
    }
    set->count = 0;
}
