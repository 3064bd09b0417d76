/*
 * Writes test data to standard output, for check.py.
 *
 *   sample data NAME SIZE SEED       a kind of support/data.h, in lower case, as "mixed"
 *   sample kind NAME SIZE SEED       a kind of support/kinds.h
 *   sample packets PROFILE FILE      each line of FILE as a packet, after its 16-bit size
 */
#include "support/drive.h"
#include "support/kinds.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static data_kind data_kind_named(const char *name)
{
    static const char *const names[DATA_KINDS] = {
        [DATA_TEXT] = "text",         [DATA_MESSAGES] = "messages",   [DATA_RECORDS] = "records",
        [DATA_TAGGED] = "tagged",     [DATA_UTF8] = "utf8",           [DATA_RANDOM] = "random",
        [DATA_EQUAL] = "equal",       [DATA_ESCAPES] = "escapes",     [DATA_RUNS] = "runs",
        [DATA_PERIODIC] = "periodic", [DATA_FIBONACCI] = "fibonacci", [DATA_MIXED] = "mixed"};
    size_t kind = 0;
    while (kind < DATA_KINDS && strcmp(names[kind], name) != 0)
        kind++;
    require(kind < DATA_KINDS, "no data is called %s", name);
    return (data_kind)kind;
}

static bytes packets_of(const char *profile_path, const char *path)
{
    bytes file = {0}, lines = {0}, packets = {0};
    ctxz_profile profile;
    require(bytes_read_file(&file, profile_path), "cannot read %s", profile_path);
    require(bytes_read_file(&lines, path), "cannot read %s", path);
    require(ctxz_profile_parse(&profile, file.data, file.size) == CTXZ_OK, "%s", profile.msg);
    for (size_t at = 0; at < lines.size; at += bytes_line(lines, at).size) {
        const bytes line = bytes_line(lines, at);
        static uint8_t packet[UINT16_MAX];
        size_t size = sizeof packet;
        require(ctxz_packet_encode(&profile, line.data, line.size, packet, &size) == CTXZ_OK,
                "the line at %zu is too long", at);
        const uint8_t prefix[] = {(uint8_t)size, (uint8_t)(size >> 8)};
        bytes_append(&packets, prefix, sizeof prefix);
        bytes_append(&packets, packet, size);
    }
    bytes_free(&file);
    bytes_free(&lines);
    return packets;
}

static bytes sample_of(int argc, char **argv)
{
    if (argc == 4 && strcmp(argv[1], "packets") == 0)
        return packets_of(argv[2], argv[3]);
    require(argc == 5 && (strcmp(argv[1], "data") == 0 || strcmp(argv[1], "kind") == 0),
            "usage: sample data|kind NAME SIZE SEED, or sample packets PROFILE FILE");
    const size_t size = strtoul(argv[3], NULL, 10);
    const uint64_t seed = strtoull(argv[4], NULL, 10);
    return strcmp(argv[1], "data") == 0 ? generate(data_kind_named(argv[2]), size, seed)
                                        : kind_generate(kind_find(argv[2]), size, seed);
}

int main(int argc, char **argv)
{
    bytes sample = sample_of(argc, argv);
    require(sample.size == 0 || fwrite(sample.data, sample.size, 1, stdout) == 1, "cannot write");
    require(fflush(stdout) == 0, "cannot write");
    bytes_free(&sample);
    return 0;
}
