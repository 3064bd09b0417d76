/*
 * Round-trips a little data through every model and a profile's packets, in the build that this CPU
 * selects, and prints digests of the bytes. They must be the same whatever features a CPU lacks.
 */
#include <stdio.h>

#include "support/variants.h"

static void print_digest(const char *name, bytes packed)
{
    printf("%08lx %s\n", (unsigned long)ctxz_dictionary_id(packed.data, packed.size), name);
}

static void code_packet(bytes data)
{
    bytes packet = bytes_new(CTXZ_PACKET_BOUND(data.size)), back = bytes_new(data.size);
    require(ctxz_packet_encode(current_profile, data.data, data.size, packet.data, &packet.size) ==
                    CTXZ_OK &&
                ctxz_packet_decode(current_profile, packet.data, packet.size, back.data,
                                   &back.size) == CTXZ_OK &&
                bytes_equal(back, data),
            "a packet does not come back");
    print_digest("packet", packet);
    bytes_free(&packet);
    bytes_free(&back);
}

int main(void)
{
    bytes data = generate(DATA_MIXED, 6000, 1);
    for (size_t variant = 0; variant < variant_count(); variant++) {
        use_profile(variant_profile_level(variant));
        const ctxz_options options = smallest_options(variant);
        bytes packed = encode_all(&options, data, (pacing){.flush_every = 2500});
        require_decodes(packed, data, WHOLE);
        print_digest(variant_name(variant), packed);
        bytes_free(&packed);
        if (current_profile)
            code_packet(bytes_slice(data, 0, 1000));
    }
    bytes_free(&data);
    return 0;
}
