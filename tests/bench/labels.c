/* Each label in turn moves to its cheapest place, given where the others are, a few times over. */
#include "labels.h"

#include <math.h>
#include <string.h>

enum {
    PASSES = 6,
    ANGLES = 24,
    GAP_NEAREST = 6,
    GAP_STEP = 10,
    GAP_FARTHEST = 200,
    POINT_RADIUS = 5,
    COST_OF_OVERLAP = 10000,
    COST_OF_LINE_THROUGH_LABEL = 200,
    COST_OF_DOUBT = 30 /* an untied label as near to another point as to its own */
};

/* An estimate for DejaVu Sans, the widest font that a viewer is likely to choose. */
static double text_width(const char *text)
{
    double ems = 0;
    for (; *text != '\0'; text++)
        ems += strchr("fijlrt ,:-", *text) ? 0.35 : strchr("mwM=", *text) ? 0.9 : 0.63;
    return ems * LABEL_FONT_SIZE;
}

static bool overlaps(box a, box b, double margin)
{
    return a.left < b.right + margin && b.left < a.right + margin && a.top < b.bottom + margin &&
           b.top < a.bottom + margin;
}

static bool covers(box b, spot s, double margin)
{
    return overlaps(b, (box){s.x, s.y, s.x, s.y}, margin);
}

static bool line_crosses(const label *l, box b)
{
    const spot from = l->point, to = l->tie;
    const box span = {fmin(from.x, to.x), fmin(from.y, to.y), fmax(from.x, to.x),
                      fmax(from.y, to.y)};
    if (!l->tied || !overlaps(span, b, 0))
        return false;
    int sides = 0;
    for (int corner = 0; corner < 4; corner++) {
        const spot c = {corner & 1 ? b.left : b.right, corner & 2 ? b.top : b.bottom};
        sides |= (to.x - from.x) * (c.y - from.y) > (to.y - from.y) * (c.x - from.x) ? 1 : 2;
    }
    return sides == 3;
}

static label candidate(label l, int gap, int angle)
{
    const double turn = 2 * acos(-1) * angle / ANGLES, across = cos(turn), down = sin(turn);
    const double width = text_width(l.text), height = LABEL_FONT_SIZE;
    const double edge = fmax(fabs(across), fabs(down));
    l.tie = (spot){l.point.x + gap * across, l.point.y + gap * down};
    l.box.left = l.tie.x + (across / edge - 1) * width / 2;
    l.box.top = l.tie.y + (down / edge - 1) * height / 2;
    l.box.right = l.box.left + width;
    l.box.bottom = l.box.top + height;
    l.tied = gap > GAP_NEAREST;
    return l;
}

/* The first `placed` labels have boxes. */
static int cost_among(const label *l, const label labels[], size_t count, size_t self,
                      size_t placed)
{
    int cost = 0;
    for (size_t i = 0; i < count; i++) {
        const label *other = &labels[i];
        if (i == self)
            continue;
        cost += COST_OF_OVERLAP * covers(l->box, other->point, POINT_RADIUS);
        cost += COST_OF_DOUBT * (!l->tied && covers(l->box, other->point, 2 * POINT_RADIUS));
        if (i < placed)
            cost += COST_OF_OVERLAP * overlaps(l->box, other->box, 3) +
                    COST_OF_LINE_THROUGH_LABEL *
                        (line_crosses(l, other->box) + line_crosses(other, l->box));
    }
    return cost;
}

static void place(label labels[], size_t count, size_t self, size_t placed, box bounds)
{
    int least = INT32_MAX;
    for (int gap = GAP_NEAREST; gap <= GAP_FARTHEST && gap < least; gap += GAP_STEP) {
        for (int angle = 0; angle < ANGLES; angle++) {
            const label l = candidate(labels[self], gap, angle);
            const bool is_level = angle % (ANGLES / 2) == 0, is_square = angle % (ANGLES / 4) == 0;
            const int cost =
                gap + !is_level + 2 * !is_square + cost_among(&l, labels, count, self, placed);
            if (cost < least && covers(bounds, (spot){l.box.left, l.box.top}, -2) &&
                covers(bounds, (spot){l.box.right, l.box.bottom}, -2)) {
                least = cost;
                labels[self] = l;
            }
        }
    }
}

void place_labels(label labels[], size_t count, box bounds)
{
    for (int pass = 0; pass < PASSES; pass++)
        for (size_t i = 0; i < count; i++)
            place(labels, count, i, pass == 0 ? i : count, bounds);
}
