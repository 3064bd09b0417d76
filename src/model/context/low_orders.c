/* The initial counts of orders 1 and 0. */
#include "model/context/low_orders.h"

enum {
    POSITION_PRIOR = 8, /* position p starts at this times 1 + 1 / p */
    ESCAPE_PRIOR = 24
};

void low_init(low_orders low)
{
    memset(low.order0, 1, SYMBOLS);
    memset(low.lists, 0, SYMBOLS * low.width);
    for (unsigned position = 0; position < low.width; position++)
        low.distributions[position] =
            (uint16_t)(position == 0 ? ESCAPE_PRIOR : POSITION_PRIOR + POSITION_PRIOR / position);
    for (unsigned i = 1; i < low.distribution_count; i++)
        memcpy(low.distributions + i * low.width, low.distributions, sizeof(uint16_t) * low.width);
}
