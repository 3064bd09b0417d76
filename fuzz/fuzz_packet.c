/* Packets with a sound profile: any data comes back, and any bytes are safe to decode. */
#include "packets.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    bytes input = {.data = (uint8_t *)data, .size = size};
    use_profile(draw_profile_level(&input));
    exercise_packets(*current_profile, input);
    return 0;
}
