/* What the parts of ctxz-run share: failing, running the program, and looking at processes. */
#ifndef CTXZ_RUN_PROCESS_H
#define CTXZ_RUN_PROCESS_H

#include "../layer.h"

#include <sys/types.h>

/* As env and the shell have them. */
enum {
    EXIT_OWN_FAILURE = 125,
    EXIT_CANNOT_RUN = 126,
    EXIT_NOT_FOUND = 127,
    EXIT_SIGNAL_BASE = 128
};

__attribute__((format(printf, 1, 2))) _Noreturn void die(const char *format, ...);

/* 0 if there is no such process. */
pid_t process_parent(pid_t pid);

bool process_has_user(pid_t pid, uid_t user);

/* A process descends from itself. */
bool process_descends(pid_t pid, pid_t ancestor);

/* Whether a descendant of this process has that file as its standard output or error. */
bool process_shares_output(int fd);

/* Closes every descriptor but these, so that no pipe or lock of the program's is held open. */
void process_keep_only(const int kept[], size_t count);

/* Overwrites the arguments, so that pkill and killall take this for neither ctxz-run nor the
 * program. */
void process_rename(char **argv, const char *name);

#endif
