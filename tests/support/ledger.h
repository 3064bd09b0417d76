/* An allocator that keeps accounts, fails on request, and hands out dirty, misaligned memory. */
#ifndef CTXZ_TESTS_LEDGER_H
#define CTXZ_TESTS_LEDGER_H

#include "ctxz.h"

typedef struct ledger {
    size_t fail_at; /* the call that fails, counting from 1; 0 for none */
    uint8_t dirt;   /* if nonzero, fills what is allocated */
    size_t calls, live, requested;
} ledger;

/* A stream, not yet initialised, that allocates through *accounts. */
ctxz_stream ledger_stream(ledger *accounts);

#endif
