/* A member is one of the streams that lie in a row in a file. This reads one, and says how it ends.
 */
#ifndef CTXZ_CLI_MEMBER_H
#define CTXZ_CLI_MEMBER_H

#include "transfer.h"

typedef enum member_end {
    MEMBER_FINISHED, /* a container has then passed its CRC */
    MEMBER_STOPPED,  /* at a flush, before another container, zeros or the end of the input */
    MEMBER_CUT,      /* anywhere else, with no sign of damage, which does not rule it out */
    MEMBER_CORRUPT,
    MEMBER_REFUSED /* for a limit, a dictionary or a profile; or reading or writing failed */
} member_end;

typedef struct member {
    member_end end;
    uint64_t start;                    /* offsets are those of in.total */
    uint64_t size;                     /* of the data delivered */
    uint64_t last_flush, flushed_size; /* the same two where a flush may last have been */
} member;

/* Waits for no byte beyond a good header, since the writer may have paused there. */
ctxz_status peek_header(source *in, ctxz_header *header, uint64_t deadline);

/* Consumes bytes until a container's header is next, but none from offset `end` on. */
bool find_container(source *in, ctxz_header *header, uint64_t end, uint64_t deadline);

static inline bool is_frame(const ctxz_header *header)
{
    return header != NULL && header->frame_size != CTXZ_SIZE_UNKNOWN;
}

/*
 * Decodes from t->in to t->out. `header` is NULL if it is bad or cut short, which is left for the
 * library to explain. The last three ends record a cause. After MEMBER_FINISHED and MEMBER_STOPPED
 * the coder can be resumed.
 */
member member_read(transfer *t, coder *c, const ctxz_header *header);

#endif
