#include "harness.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define TIMEOUT_SECONDS 300

TCase *add_case(Suite *suite, const char *name)
{
    TCase *added = tcase_create(name);
    tcase_set_timeout(added, TIMEOUT_SECONDS);
    suite_add_tcase(suite, added);
    return added;
}

bool have_corpus(void)
{
    const char *directory = getenv("CORPUS");
    return directory && *directory;
}

bytes corpus_file(const char *name)
{
    char path[FILENAME_MAX];
    snprintf(path, sizeof path, "%s/%s", getenv("CORPUS"), name);
    bytes file = {0};
    ck_assert_msg(bytes_read_file(&file, path), "cannot read %s", path);
    return file;
}

int main(int argc, char **argv)
{
    (void)argc;
    const char *slash = strrchr(argv[0], '/');
    Suite *suite = suite_create(slash ? slash + 1 : argv[0]);
    add_tests(suite);
    SRunner *runner = srunner_create(suite);
    srunner_run_all(runner, CK_ENV);
    const int failed = srunner_ntests_failed(runner);
    srunner_free(runner);
    return failed == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
