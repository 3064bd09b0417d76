#include "corpus.h"

const calgary_file calgary[CALGARY_FILES] = {
    {"calgary/bib", true, true},     {"calgary/book1", true, true},
    {"calgary/book2", true, true},   {"calgary/geo", true, false},
    {"calgary/news", true, true},    {"calgary/obj1", true, false},
    {"calgary/obj2", true, false},   {"calgary/paper1", true, true},
    {"calgary/paper2", true, true},  {"calgary/paper3", false, true},
    {"calgary/paper4", false, true}, {"calgary/paper5", false, true},
    {"calgary/paper6", false, true}, {"calgary/pic", true, false},
    {"calgary/progc", true, true},   {"calgary/progl", true, true},
    {"calgary/progp", true, true},   {"calgary/trans", true, true},
};

const char *const message_files[MESSAGE_FILES] = {
    "messages/ais.nmea", "messages/coinbase.jsonl", "messages/headers.txt", "messages/jse.fix",
    "messages/n2k.csv",  "messages/seismic.jsonl",  "messages/telegraf.lp"};

const char *const binary_files[BINARY_FILES] = {"binary/bgp.msgs", "binary/can.msgs",
                                                "binary/gtfs.msgs", "binary/ulog.msgs"};

size_t raw_size(const ctxz_options *options, bytes data, pacing pace)
{
    const ctxz_options raw = with_key(*options, "format", CTXZ_FORMAT_RAW);
    bytes packed = encode_all(&raw, data, pace);
    const size_t size = packed.size;
    bytes_free(&packed);
    return size;
}

double bits_per_byte(const ctxz_options *options, const char *path)
{
    bytes file = corpus_file(path);
    const double bits = 8.0 * (double)raw_size(options, file, WHOLE) / (double)file.size;
    bytes_free(&file);
    return bits;
}

double calgary_mean(const ctxz_options *options)
{
    double sum = 0, count = 0;
    for (size_t i = 0; i < CALGARY_FILES; i++) {
        sum += calgary[i].usual ? bits_per_byte(options, calgary[i].path) : 0;
        count += calgary[i].usual;
    }
    return sum / count;
}
