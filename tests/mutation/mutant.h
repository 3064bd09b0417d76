/*
 * The switches that mutate.py puts in a copy of the sources. All mutants are in one build, and the
 * environment chooses:
 *
 *   MUTANT=N          mutant N is live
 *   MUTANT_LOG=FILE   none is live; FILE gets the number of each that would have changed something
 *   MUTANT_LIST=1     prints the numbers of those that were compiled, and exits
 */
#ifndef CTXZ_TESTS_MUTANT_H
#define CTXZ_TESTS_MUTANT_H

#define _DEFAULT_SOURCE
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MUTANTS_MAX 16384

__attribute__((weak)) unsigned char ctxz_mutant_watched[MUTANTS_MAX];
extern const int __start_mutants[] __attribute__((weak)), __stop_mutants[] __attribute__((weak));

__attribute__((weak, noinline, cold)) int ctxz_mutant_reached(int number)
{
    const char *path = getenv("MUTANT_LOG");
    if (path == NULL)
        return 1;
    ctxz_mutant_watched[number] = 0;
    FILE *log = fopen(path, "a");
    if (log == NULL || fprintf(log, "%d\n", number) < 0 || fclose(log) != 0)
        abort();
    return 0;
}

__attribute__((weak, constructor)) void ctxz_mutant_choose(void)
{
    const char *chosen = getenv("MUTANT");
    if (getenv("MUTANT_LIST") != NULL) {
        for (const int *number = __start_mutants; number < __stop_mutants; number++)
            printf("%d\n", *number);
        exit(0);
    }
    if (getenv("MUTANT_LOG") != NULL)
        memset(ctxz_mutant_watched, 1, MUTANTS_MAX);
    else if (chosen != NULL)
        ctxz_mutant_watched[strtol(chosen, NULL, 10)] = 1;
}

#define MUTANT(n)                                                                 \
    ({                                                                            \
        static const int compiled_ __attribute__((used, section("mutants"))) = n; \
        __builtin_expect(ctxz_mutant_watched[n], 0) && ctxz_mutant_reached(n);    \
    })

#define MUTANT_FALSE(n, ...) ((__VA_ARGS__) && !MUTANT(n))
#define MUTANT_TRUE(n, ...) ((__VA_ARGS__) || MUTANT(n))
#define MUTANT_DROP(n, ...) (MUTANT(n) ? (void)0 : (void)(__VA_ARGS__))

/* Swaps < with <=, and > with >=. */
#define MUTANT_BOUNDARY(n, a, comparison, b)                       \
    ({                                                             \
        const __auto_type a_##n = a;                               \
        const __auto_type b_##n = b;                               \
        (a_##n comparison b_##n) != (a_##n == b_##n && MUTANT(n)); \
    })

#endif
