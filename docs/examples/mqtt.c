/*
 * Packets over MQTT, with a profile that is replaced while subscribers run. Each profile in use is
 * a retained message, so a subscriber gets them all when it joins, and each new one as it comes.
 * Link with -lmosquitto. The broker is at PORT on this machine.
 *
 *     ctxz --train --check=4 samples.txt -o current.profile
 *     mqtt offer PORT current.profile
 *     mqtt subscribe PORT                         prints each message
 *     mqtt publish PORT current.profile <LINES
 *
 * To change to new.profile:
 *
 *     mqtt offer PORT new.profile                 subscribers now read both
 *     mv current.profile old.profile && mv new.profile current.profile
 *     kill -HUP PUBLISHER                         it takes up the new one
 *     mqtt withdraw PORT old.profile              once no packet of the old one is on its way
 *
 * The broker must keep retained messages across restarts (mosquitto: `persistence true`), or the
 * profiles must be offered again after one.
 *
 * Whoever may write to the profiles' topics decides what packets mean, so restrict them.
 */
#include "profile_file.h"

#include <inttypes.h>
#include <mosquitto.h>
#include <signal.h>
#include <stdatomic.h>
#include <time.h>

#define ALL_TOPICS "ctxz/#"
#define PACKET_TOPIC "ctxz/packets"
#define PROFILE_TOPIC "ctxz/profiles/" /* and then the id */
#define AT_LEAST_ONCE 1
#define KEEP_ALIVE_SECONDS 60
#define PROFILES_MAX 8

static void must(int result)
{
    if (result != MOSQ_ERR_SUCCESS)
        die("MQTT", mosquitto_strerror(result));
}

/* ---- Subscribing ---- */

static ctxz_profile profiles[PROFILES_MAX]; /* the set */
static void *profile_bytes[PROFILES_MAX];   /* what each of them views */
static size_t profile_count;

static void drop_profile(uint32_t id)
{
    for (size_t i = 0; i < profile_count; i++)
        if (profiles[i].id == id) {
            free(profile_bytes[i]);
            profiles[i] = profiles[--profile_count];
            profile_bytes[i] = profile_bytes[profile_count];
            return;
        }
}

/* Returns why the profile is of no use, or NULL. */
static const char *add_profile(const void *payload, size_t size)
{
    ctxz_profile profile;
    if (ctxz_profile_parse(&profile, payload, size) != CTXZ_OK)
        return profile.msg;
    if (profile.check == 0)
        return "it has no check bytes";
    drop_profile(profile.id);
    if (profile_count == PROFILES_MAX)
        return "there are too many";
    void *copy = malloc(size);
    if (copy == NULL)
        return "out of memory";
    profile_bytes[profile_count] = memcpy(copy, payload, size);
    ctxz_profile_parse(&profiles[profile_count++], copy, size);
    return NULL;
}

static void take_packet(const void *packet, size_t packet_size)
{
    static uint8_t message[CTXZ_PACKET_MAX];
    size_t size = sizeof message;
    const char *why = "no profile is on offer";
    if (profile_count != 0 && ctxz_profiles_decode(profiles, profile_count, packet, packet_size,
                                                   message, &size, &why) == CTXZ_OK)
        print_line("", message, size);
    else
        fprintf(stderr, "dropped: %s\n", why);
}

static void on_message(struct mosquitto *client, void *context, const struct mosquitto_message *m)
{
    (void)client, (void)context;
    if (strcmp(m->topic, PACKET_TOPIC) == 0)
        take_packet(m->payload, (size_t)m->payloadlen);
    if (strncmp(m->topic, PROFILE_TOPIC, strlen(PROFILE_TOPIC)) != 0)
        return;
    const char *why = NULL;
    if (m->payloadlen == 0)
        drop_profile((uint32_t)strtoul(m->topic + strlen(PROFILE_TOPIC), NULL, 16));
    else
        why = add_profile(m->payload, (size_t)m->payloadlen);
    if (why != NULL)
        fprintf(stderr, "%s is refused: %s\n", m->topic, why);
    else
        fprintf(stderr, "profiles: %zu\n", profile_count);
}

/* One subscription covers both kinds of topic, so the retained profiles come before any packet. */
static void on_connect(struct mosquitto *client, void *is_subscriber, int refusal)
{
    if (refusal != 0)
        die("MQTT", mosquitto_connack_string(refusal));
    if (*(const bool *)is_subscriber)
        must(mosquitto_subscribe(client, NULL, ALL_TOPICS, AT_LEAST_ONCE));
}

/* ---- Publishing ---- */

static atomic_int unconfirmed;
static volatile sig_atomic_t should_reload;

static void on_publish(struct mosquitto *client, void *context, int id)
{
    (void)client, (void)context, (void)id;
    unconfirmed--;
}

static void on_hangup(int number)
{
    (void)number;
    should_reload = 1;
}

static void publish(struct mosquitto *client, const char *topic, const void *payload, size_t size,
                    bool retain)
{
    unconfirmed++;
    const int result =
        mosquitto_publish(client, NULL, topic, (int)size, payload, AT_LEAST_ONCE, retain);
    if (result != MOSQ_ERR_NO_CONN) /* it is queued until the broker is back */
        must(result);
}

static void publish_lines(struct mosquitto *client, const char *profile_name)
{
    static uint8_t packet[PACKET_ROOM];
    sigaction(SIGHUP, &(struct sigaction){.sa_handler = on_hangup, .sa_flags = SA_RESTART}, NULL);
    static void *bytes;
    ctxz_profile profile = load_profile(profile_name, &bytes);

    /* Waits for a line first, so that a signal that came meanwhile applies to it. */
    for (size_t size = 0; ungetc(getchar(), stdin) != EOF;) {
        if (should_reload) {
            should_reload = 0;
            free(bytes);
            profile = load_profile(profile_name, &bytes);
        }
        if (encode_line(&profile, packet, &size))
            publish(client, PACKET_TOPIC, packet, size, false);
    }
}

/* An empty retained message removes the one before it. */
static void announce(struct mosquitto *client, const char *profile_name, bool on_offer)
{
    static void *bytes;
    const ctxz_profile profile = load_profile(profile_name, &bytes);
    if (on_offer && profile.check == 0)
        die(profile_name, "has no check bytes; train it with --check=4");
    char topic[sizeof PROFILE_TOPIC "01234567"];
    snprintf(topic, sizeof topic, PROFILE_TOPIC "%08" PRIx32, profile.id);
    publish(client, topic, profile.bytes, on_offer ? profile.size : 0, true);
}

int main(int argc, char **argv)
{
    const char *role = argc == 4 ? argv[1] : "";
    bool subscribing = argc == 3 && strcmp(argv[1], "subscribe") == 0;
    const bool publishing = strcmp(role, "publish") == 0, offering = strcmp(role, "offer") == 0;
    if (!subscribing && !publishing && !offering && strcmp(role, "withdraw") != 0)
        die("usage", "mqtt subscribe PORT, or mqtt offer|publish|withdraw PORT PROFILE");

    must(mosquitto_lib_init());
    struct mosquitto *client = mosquitto_new(NULL, true, &subscribing);
    if (client == NULL)
        die("MQTT", strerror(errno));
    mosquitto_connect_callback_set(client, on_connect);
    must(mosquitto_connect(client, "127.0.0.1", ntohs(loopback_address(argv[2]).sin_port),
                           KEEP_ALIVE_SECONDS));
    if (subscribing) {
        mosquitto_message_callback_set(client, on_message);
        must(mosquitto_loop_forever(client, -1, 1));
        return EXIT_SUCCESS;
    }
    mosquitto_publish_callback_set(client, on_publish);
    must(mosquitto_loop_start(client));
    if (publishing)
        publish_lines(client, argv[3]);
    else
        announce(client, argv[3], offering);
    while (unconfirmed != 0)
        nanosleep(&(struct timespec){.tv_nsec = 1000000}, NULL);
    must(mosquitto_disconnect(client));
    must(mosquitto_loop_stop(client, false));
    return EXIT_SUCCESS;
}
