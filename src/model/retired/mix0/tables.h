/* Spells out constant tables from a formula. */
#ifndef CTXZ_MODEL_RETIRED_MIX0_TABLES_H
#define CTXZ_MODEL_RETIRED_MIX0_TABLES_H

/* f(i, x), f(i + 1, x) and so on. */
#define EACH_4(f, i, x) f(i, x), f((i) + 1, x), f((i) + 2, x), f((i) + 3, x)
#define EACH_16(f, i, x) \
    EACH_4(f, i, x), EACH_4(f, (i) + 4, x), EACH_4(f, (i) + 8, x), EACH_4(f, (i) + 12, x)
#define EACH_64(f, i, x) \
    EACH_16(f, i, x), EACH_16(f, (i) + 16, x), EACH_16(f, (i) + 32, x), EACH_16(f, (i) + 48, x)

/* A table for a vector shuffle is needed in both halves of the register. */
#define TWICE(...) __VA_ARGS__, __VA_ARGS__

#endif
