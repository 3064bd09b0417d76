/* What the firmware has in flash. fixtures.c writes the definitions. */
#ifndef CTXZ_TESTS_PLATFORMS_FIXTURES_H
#define CTXZ_TESTS_PLATFORMS_FIXTURES_H

#include <stddef.h>
#include <stdint.h>

typedef struct fixture {
    const uint8_t *data; /* at an odd address */
    size_t size;
} fixture;

extern const fixture fixture_messages; /* one a line */
extern const fixture fixture_profile;  /* trained on others like them */
extern const fixture fixture_paper;    /* a stream of a paper's model */
extern const fixture fixture_retired;  /* a stream of release 1.0 */

#endif
