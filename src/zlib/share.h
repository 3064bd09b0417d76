/* How the processes of a run reach one tally, on Linux. */
#ifndef CTXZ_ZLIB_SHARE_H
#define CTXZ_ZLIB_SHARE_H

#include "tally.h"

#include <sys/socket.h>
#include <sys/un.h>

/*
 * A shared tally is a sealed memory file in a process of ctxz-run, its holder. Its address is
 * "PID.DESCRIPTOR.NONCE", which is no secret. The file and the holder's abstract socket are both
 * named by the address after this prefix.
 */
#define TALLY_PREFIX "ctxz-run."

/* Opens the holder's file, where the kernel allows that: for its own user and for root. Or -1. */
int tally_open(const char *address);

/* NULL on failure. */
tally *tally_map(int fd);

pid_t tally_holder(const char *address);
socklen_t tally_socket_name(struct sockaddr_un *name, const char *address);

/* Room for the one descriptor that the holder sends. */
typedef union tally_parcel {
    struct cmsghdr header;
    char bytes[CMSG_SPACE(sizeof(int))];
} tally_parcel;

#endif
