/* The chart has a background of its own, so that it reads the same on a dark page. */
#include "chart.h"

#include "labels.h"
#include "report.h"
#include "roster.h"
#include "settings.h"
#include "tables.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

enum {
    WIDTH = 960,
    HEIGHT = 680
};

static const box plot = {70, 66, WIDTH - 20, HEIGHT - 56};

#define INK "#24292f"
#define GRID "#e4e7eb"

typedef enum family {
    AUTO,
    MODELS,
    OTHERS,
    FAMILIES
} family;

/* Shapes differ as well as colours. */
static const struct {
    const char *name, *colour, *shape;
} families[FAMILIES] = {
    [AUTO] = {"ctxz auto", "#c2330f", "m-5 0a5 5 0 1 0 10 0a5 5 0 1 0-10 0"},
    [MODELS] = {"ctxz, other models", "#0b62b8", "m0-5l5 5l-5 5l-5-5z"},
    [OTHERS] = {"peers", "#4d555e", "m-3.5-3.5h7v7h-7z"},
};

/* Logarithmic. */
typedef struct axis {
    double least, most;
    double from, to; /* in pixels */
} axis;

typedef struct chart {
    FILE *svg;
    axis speed, size;
    const entrant *shown[ENTRANTS_MAX];
    label labels[ENTRANTS_MAX];
    size_t count, left_out;
} chart;

static double pixel(const axis *a, double value)
{
    return a->from + (a->to - a->from) * log(value / a->least) / log(a->most / a->least);
}

static void extend(axis *a, double value, double margin)
{
    a->least = fmin(a->least, value / margin);
    a->most = fmax(a->most, value * margin);
}

static family family_of(const entrant *e)
{
    return has_model(e, "auto") ? AUTO : e->codec.is_ours ? MODELS : OTHERS;
}

static void lay_out(chart *ch, const contest *c, double size_max)
{
    ch->speed = (axis){INFINITY, 0, plot.left, plot.right};
    ch->size = (axis){INFINITY, 0, plot.bottom, plot.top};
    for (const entrant *e = c->at; e < c->at + c->count; e++) {
        if (e->codec.buffer != BUFFER_USUAL)
            continue;
        if (headline_size(c, e) > size_max) {
            ch->left_out++;
            continue;
        }
        ch->shown[ch->count++] = e;
        extend(&ch->speed, speed(e, ENCODE), 1.5);
        extend(&ch->size, headline_size(c, e), 1.06);
    }
    for (size_t i = 0; i < ch->count; i++) {
        const entrant *e = ch->shown[i];
        const char *keys = strchr(e->codec.name, ':');
        ch->labels[i] = (label){
            .text = family_of(e) == AUTO && keys != NULL ? keys + 1 : e->codec.name,
            .point = {pixel(&ch->speed, speed(e, ENCODE)), pixel(&ch->size, headline_size(c, e))}};
    }
    place_labels(ch->labels, ch->count, plot);
}

static void draw_line(const chart *ch, spot from, spot to, const char *colour, double width)
{
    fprintf(ch->svg, "<path d=\"M%.1f %.1fL%.1f %.1f\" stroke=\"%s\" stroke-width=\"%g\"/>\n",
            from.x, from.y, to.x, to.y, colour, width);
}

static void draw_marker(const chart *ch, spot at, family f)
{
    fprintf(ch->svg, "<path d=\"M%.1f %.1f%s\" fill=\"%s\" stroke=\"#fff\" stroke-width=\".6\"/>\n",
            at.x, at.y, families[f].shape, families[f].colour);
}

static void draw_tick(const chart *ch, spot at, const char *anchor, double value)
{
    fprintf(ch->svg, "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\">%g</text>\n", at.x, at.y,
            anchor, value);
}

static void draw_grid(const chart *ch)
{
    static const double speed_steps[] = {1, 2, 5};
    static const double size_steps[] = {1, 1.2, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5, 6, 7, 8, 9};
    for (int decade = -3; decade <= 4; decade++) {
        for (size_t i = 0; i < COUNT(speed_steps); i++) {
            const double value = speed_steps[i] * pow(10, decade), x = pixel(&ch->speed, value);
            if (value < ch->speed.least || value > ch->speed.most)
                continue;
            draw_line(ch, (spot){x, plot.top}, (spot){x, plot.bottom}, GRID, 1);
            draw_tick(ch, (spot){x, plot.bottom + 18}, "middle", value);
        }
        for (size_t i = 0; i < COUNT(size_steps); i++) {
            const double value = size_steps[i] * pow(10, decade), y = pixel(&ch->size, value);
            if (value < ch->size.least || value > ch->size.most)
                continue;
            draw_line(ch, (spot){plot.left, y}, (spot){plot.right, y}, GRID, 1);
            draw_tick(ch, (spot){plot.left - 8, y + 4}, "end", value);
        }
    }
    fprintf(ch->svg, "<path d=\"M%g %gV%gH%g\" fill=\"none\" stroke=\"" INK "\"/>\n", plot.left,
            plot.top, plot.bottom, plot.right);
}

static void draw_captions(const chart *ch, const chart_text *text, double size_max)
{
    fprintf(ch->svg, "<text x=\"%g\" y=\"30\" font-size=\"18\" font-weight=\"bold\">%s</text>\n",
            plot.left, text->title);
    fprintf(ch->svg, "<text x=\"%g\" y=\"50\">Lower is smaller, and right is faster.", plot.left);
    if (ch->left_out != 0)
        fprintf(ch->svg, " Not shown: %zu above %g.", ch->left_out, size_max);
    fputs("</text>\n<g font-size=\"14\" text-anchor=\"middle\">\n", ch->svg);
    fprintf(ch->svg, "<text x=\"%g\" y=\"%d\">encoding speed, MB/s</text>\n",
            (plot.left + plot.right) / 2, HEIGHT - 14);
    fprintf(ch->svg, "<text transform=\"translate(24 %g) rotate(-90)\">%s</text>\n</g>\n",
            (plot.top + plot.bottom) / 2, text->size_unit);
    double x = plot.right - 320;
    for (family f = 0; f < FAMILIES; f++) {
        draw_marker(ch, (spot){x, 46}, f);
        fprintf(ch->svg, "<text x=\"%g\" y=\"50\">%s</text>\n", x + 10, families[f].name);
        x += 36 + 6.5 * (double)strlen(families[f].name);
    }
}

/* Anchored on its point's side, so that a narrower font leaves no gap there. */
static void draw_label(const chart *ch, const label *l, const char *colour)
{
    static const char *const anchors[] = {"start", "middle", "end"};
    const double width = l->box.right - l->box.left;
    const long side = lround(2 * (l->tie.x - l->box.left) / width);
    fprintf(ch->svg, "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\" fill=\"%s\">%s</text>\n",
            l->box.left + (double)side * width / 2, l->box.bottom - 2, anchors[side], colour,
            l->text);
}

static void draw_points(const chart *ch)
{
    for (size_t i = 0; i < ch->count; i++)
        if (ch->labels[i].tied)
            draw_line(ch, ch->labels[i].point, ch->labels[i].tie,
                      families[family_of(ch->shown[i])].colour, 0.6);
    for (size_t i = ch->count; i-- > 0;) {
        const label *l = &ch->labels[i];
        const family f = family_of(ch->shown[i]);
        draw_marker(ch, l->point, f);
        draw_label(ch, l, families[f].colour);
    }
}

void draw_chart(const contest *c, const chart_text *text, double size_max)
{
    char path[PATH_SIZE];
    if (settings.spec_count != 0)
        return;
    print_to(path, sizeof path, "%s/%s", settings.output, text->file);
    chart ch = {.svg = fopen(path, "w")};
    if (ch.svg == NULL)
        die("%s: %s", path, strerror(errno));
    lay_out(&ch, c, size_max);
    fprintf(ch.svg,
            "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 %d %d\" width=\"%d\" "
            "font-family=\"Helvetica, Arial, sans-serif\" font-size=\"%d\" fill=\"" INK "\">\n"
            "<title>%s: size against speed</title>\n"
            "<rect width=\"100%%\" height=\"100%%\" rx=\"8\" fill=\"#fff\"/>\n",
            WIDTH, HEIGHT, WIDTH, LABEL_FONT_SIZE, text->title);
    draw_grid(&ch);
    draw_captions(&ch, text, size_max);
    draw_points(&ch);
    fputs("</svg>\n", ch.svg);
    if (fclose(ch.svg) != 0)
        die("%s: %s", path, strerror(errno));
    print("![%s: size against encoding speed](%s)\n\n", text->title, text->file);
}
