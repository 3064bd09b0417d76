/* What the fuzzers of packets and of profiles ask of a profile that has opened. */
#ifndef CTXZ_FUZZ_PACKETS_H
#define CTXZ_FUZZ_PACKETS_H

#include "draw.h"
#include "stream/packet.h"

/* One for each kind of profile. */
static inline unsigned draw_profile_level(bytes *input)
{
    static const unsigned levels[] = {6, 1, LZHUFF_PROFILE};
    return levels[draw_below(input, COUNT(levels))];
}

/* Decodes with two builds, which must agree. On success *data is what the packet holds. */
static inline ctxz_status decode_packet(ctxz_profile profile, bytes packet, size_t room,
                                        simd_limit other_build, bytes *data)
{
    bytes in = bytes_copy(packet.data, packet.size), again = bytes_new(room);
    *data = bytes_new(room);
    const ctxz_status status =
        ctxz_packet_decode(&profile, in.data, in.size, data->data, &data->size);
    profile_limit_simd(&profile, other_build);
    require(ctxz_packet_decode(&profile, in.data, in.size, again.data, &again.size) == status &&
                data->size <= room && bytes_equal(again, *data),
            "the builds decode differently");
    bytes_free(&in);
    bytes_free(&again);
    return status;
}

/* Codes a message of any kind that the input has changed, and decodes the input as a packet. */
static inline void exercise_packets(ctxz_profile profile, bytes input)
{
    const simd_limit other_build = draw_below(&input, 2) == 0 ? SIMD_V128 : SIMD_OFF;
    const size_t room = draw_scaled(&input, 11);
    const size_t size = draw_scaled(&input, 10), at = draw_scaled(&input, 10);
    const data_kind kind =
        draw_below(&input, 2) == 0 ? DATA_MESSAGES : draw_below(&input, DATA_KINDS);
    bytes message = generate(kind, size, draw_below(&input, 256));
    for (size_t i = 0; i < input.size && at + i < size; i++)
        message.data[at + i] ^= input.data[i];

    bytes packet = bytes_new(size + 1 + profile.check), decoded;
    require(ctxz_packet_encode(&profile, message.data, size, packet.data, &packet.size) == CTXZ_OK,
            "a packet grew by more than a byte and its check");
    require(decode_packet(profile, packet, size, other_build, &decoded) == CTXZ_OK &&
                bytes_equal(decoded, message),
            "a packet does not come back");
    bytes_free(&decoded);

    profile.check = 0; /* or the coder would seldom be reached */
    (void)decode_packet(profile, input, room, other_build, &decoded);
    bytes_free(&decoded);
    bytes_free(&packet);
    bytes_free(&message);
}

#endif
