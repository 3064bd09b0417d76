#include "tables.h"

#include "report.h"
#include "roster.h"

static bool has_files(const contest *c)
{
    return c->samples.at[0].framing == WHOLE;
}

static const entrant *reference(const contest *c)
{
    return c->reference != NULL ? c->reference : find_peer(c, ZLIB_6);
}

double headline_size(const contest *c, const entrant *e)
{
    return has_files(c) ? mean_bits_per_byte(e) : score(e, reference(c));
}

static void begin_head(const contest *c)
{
    cell("Codec");
    cell("%s", has_files(c) ? "Bits/byte" : "Score");
}

static void begin_row(const contest *c, const entrant *e)
{
    cell_name(e);
    cell("%.3f", headline_size(c, e));
}

void print_overview(const contest *c)
{
    const entrant *other = reference(c);
    begin_head(c);
    cell("Encode MB/s");
    cell("Decode MB/s");
    cell("Encode / %s's", other->codec.name);
    cell("Decode / %s's", other->codec.name);
    head_row((const char *[]){"Encoder memory", "Decoder memory", NULL});
    for (const entrant *e = c->at; e < c->at + c->count; e++) {
        if (e->codec.buffer != BUFFER_USUAL)
            continue;
        begin_row(c, e);
        for (direction d = 0; d < DIRECTIONS; d++)
            cell_speed(speed(e, d));
        for (direction d = 0; d < DIRECTIONS; d++)
            cell("%.2f", speed(e, d) / speed(other, d));
        for (direction d = 0; d < DIRECTIONS; d++)
            cell_memory(peak_memory(e, d));
        end_row();
    }
    end_table();
}

void print_sizes(const contest *c)
{
    begin_head(c);
    cells_of_sample_names(&c->samples);
    end_row();
    for (const entrant *e = c->at; e < c->at + c->count; e++) {
        if (e->codec.buffer != BUFFER_USUAL || (!has_files(c) && e == reference(c)))
            continue;
        begin_row(c, e);
        for (size_t i = 0; i < c->samples.count; i++)
            cell("%.3f", has_files(c) ? bits_per_byte(e, i) : size_ratio(e, reference(c), i));
        end_row();
    }
    end_table();
}
