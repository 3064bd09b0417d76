/* limits ROOT: prints the cores and memory that the command would find in such control groups. */
#include "cli/support/cgroup.h"

#include <inttypes.h>
#include <stdio.h>

int main(int argc, char **argv)
{
    if (argc != 2)
        return 2;
    const cgroup_limits limits = cgroup_read_limits(argv[1]);
    printf("%" PRIu64 " %" PRIu64 "\n", limits.cores, limits.memory);
    return 0;
}
