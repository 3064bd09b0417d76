#include "holder.h"

#include "process.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

/* The address names the file's descriptor and the file bears the address, so one is set aside. */
static bool create_file(holder *h)
{
    uint32_t nonce;
    h->file = fcntl(h->listener, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    if (h->file < 0 || getrandom(&nonce, sizeof nonce, 0) != sizeof nonce)
        return false;
    (void)snprintf(h->address, sizeof h->address, "%d.%d.%08" PRIx32, getpid(), h->file, nonce);

    char name[sizeof TALLY_PREFIX + TALLY_ADDRESS_SIZE];
    (void)snprintf(name, sizeof name, TALLY_PREFIX "%s", h->address);
    const int fd = memfd_create(name, MFD_CLOEXEC | MFD_ALLOW_SEALING);
    return fd >= 0 && dup3(fd, h->file, O_CLOEXEC) >= 0 && close(fd) == 0 &&
           fchmod(h->file, S_IRUSR | S_IWUSR) == 0;
}

bool holder_create(holder *h, const char *program, const run_settings *settings)
{
    tally empty = {.magic = TALLY_MAGIC, .is_measuring = settings->mode == MODE_MEASURE};
    memcpy(empty.specs, settings->spec, sizeof empty.specs);
    (void)snprintf(empty.program, sizeof empty.program, "%s", program);
    h->listener = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (h->listener < 0 || !create_file(h) ||
        write(h->file, &empty, sizeof empty) != (ssize_t)sizeof empty ||
        fcntl(h->file, F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW) != 0)
        return false;

    struct sockaddr_un name;
    const socklen_t length = tally_socket_name(&name, h->address);
    h->totals = tally_map(h->file);
    return h->totals != NULL && bind(h->listener, (struct sockaddr *)&name, length) == 0 &&
           listen(h->listener, SOMAXCONN) == 0;
}

static void send_descriptor(int channel, int fd)
{
    char byte = 0;
    struct iovec data = {&byte, sizeof byte};
    tally_parcel parcel = {.bytes = {0}};
    parcel.header.cmsg_level = SOL_SOCKET;
    parcel.header.cmsg_type = SCM_RIGHTS;
    parcel.header.cmsg_len = CMSG_LEN(sizeof fd);
    memcpy(CMSG_DATA(&parcel.header), &fd, sizeof fd);
    const struct msghdr message = {
        .msg_iov = &data, .msg_iovlen = 1, .msg_control = &parcel, .msg_controllen = sizeof parcel};
    (void)sendmsg(channel, &message, MSG_DONTWAIT | MSG_NOSIGNAL);
}

/* The user is checked too, in case the peer's process ID has since passed to one of the run's. */
void holder_serve(const holder *h, pid_t ancestor)
{
    const int channel = accept4(h->listener, NULL, NULL, SOCK_CLOEXEC);
    if (channel < 0)
        return;
    struct ucred peer;
    socklen_t size = sizeof peer;
    if (getsockopt(channel, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 &&
        process_descends(peer.pid, ancestor) && process_has_user(peer.pid, peer.uid))
        send_descriptor(channel, h->file);
    (void)close(channel);
}

bool holder_release(holder *h)
{
    (void)munmap(h->totals, sizeof *h->totals);
    h->totals = NULL;
    return fcntl(h->file, F_ADD_SEALS, F_SEAL_WRITE) != 0 && errno == EBUSY;
}

static void print_running(const tally *totals, report_target to)
{
    char program[sizeof totals->program + 1] = "";
    for (size_t i = 0; i < sizeof totals->program && totals->program[i] != '\0'; i++) {
        const char c = totals->program[i];
        program[i] = iscntrl((unsigned char)c) ? '?' : c;
    }
    report_print(totals, program, true, to);
}

static bool report_if_wanted(const char *address, pid_t pid, report_target to)
{
    const pid_t keeper = tally_holder(address);
    if (pid != 0 && !process_descends(pid, keeper) && process_parent(keeper) != pid)
        return false;
    const int fd = tally_open(address);
    if (fd < 0)
        return false;
    struct stat status;
    const bool is_own = fstat(fd, &status) == 0 && status.st_uid == geteuid();
    tally *totals = pid != 0 || is_own ? tally_map(fd) : NULL;
    (void)close(fd);
    if (totals == NULL)
        return false;
    const bool is_measuring = totals->is_measuring;
    if (is_measuring)
        print_running(totals, to);
    (void)munmap(totals, sizeof *totals);
    return is_measuring;
}

/* The kernel lists each socket on a line: a flag if it listens, and last its name. */
bool holder_report_running(pid_t pid, report_target to)
{
    static const char listening[] = " 00010000 ", prefix[] = " @" TALLY_PREFIX;
    FILE *sockets = fopen("/proc/net/unix", "re");
    if (sockets == NULL)
        die("/proc/net/unix: %s", strerror(errno));
    bool found = false;
    for (char line[256]; fgets(line, sizeof line, sockets) != NULL;) {
        line[strcspn(line, "\n")] = '\0';
        const char *name = strstr(line, prefix);
        if (name != NULL && strstr(line, listening) != NULL)
            found = report_if_wanted(name + strlen(prefix), pid, to) || found;
    }
    (void)fclose(sockets);
    return found;
}
