/* Finds places for the labels of a scatter chart. Lengths are in pixels. */
#ifndef CTXZ_BENCH_LABELS_H
#define CTXZ_BENCH_LABELS_H

#include "support.h"

#define LABEL_FONT_SIZE 12

typedef struct spot {
    double x, y;
} spot;

typedef struct box {
    double left, top, right, bottom;
} box;

typedef struct label {
    const char *text;
    spot point;
    box box;   /* this and what follows are results */
    spot tie;  /* where the box is nearest to the point */
    bool tied; /* it is far enough to need a line */
} label;

void place_labels(label labels[], size_t count, box bounds);

#endif
