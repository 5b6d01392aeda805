/* probe: how to ask a service whether it works. */
#include "common/parse.h"
#include "common/text.h"
#include "common/unix-socket.h"
#include "supervisor/config/sections/sections.h"

#define FAILURES_MAX 1000
#define INTERVAL_MIN (10 * USEC_PER_MSEC)

static int parse_host_and_port(Arena *arena, const char *text, ProbeConfig *probe) {
    char *host = arena_text(arena, text);
    char *colon = host ? strrchr(host, ':') : NULL;
    uint64_t port;

    if (!colon || parse_unsigned(colon + 1, UINT16_MAX, &port) < 0 || port == 0)
        return -EINVAL;
    *colon = '\0';
    if (host[0] == '[' && text_ends_with(host, "]")) {
        host++;
        colon[-1] = '\0';
    } else if (strchr(host, ':'))
        return -EINVAL;
    if (host[0] == '\0' || strpbrk(host, "/ "))
        return -EINVAL;
    probe->host = host;
    probe->port = colon + 1;
    return 0;
}

static int read_connect(YamlReader *reader, const YamlNode *node, const YamlField *field,
                        void *slot) {
    ProbeConfig *probe = slot;
    struct sockaddr_un address;
    const char *text;

    int r = yaml_read_name(reader, node, field, &text);
    if (r < 0)
        return r;
    if (text[0] == '/' || text[0] == '@') {
        probe->path = text;
        if (unix_socket_address(text, &address) < 0)
            return yaml_fail(reader, node, "%s: a socket's path has at most %zu bytes", field->key,
                             sizeof(address.sun_path) - 1);
        return 0;
    }
    if (parse_host_and_port(reader->arena, text, probe) < 0)
        return yaml_refuse(reader, node, field, -EINVAL, text,
                           "HOST:PORT, [IPV6]:PORT or a socket's absolute path");
    return 0;
}

static const YamlField probe_fields[] = {
    {"command", read_words, offsetof(ProbeConfig, command)},
    {"connect", read_connect},
    {"every", read_interval, offsetof(ProbeConfig, every), .min = INTERVAL_MIN},
    {"timeout", read_interval, offsetof(ProbeConfig, timeout), .min = INTERVAL_MIN},
    {"failures", yaml_read_unsigned, offsetof(ProbeConfig, failures), .min = 1,
     .max = FAILURES_MAX},
    {0},
};

int read_probe(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    if (yaml_is_null(node))
        return 0;

    ProbeConfig *probe = arena_new(reader->arena, ProbeConfig, 1);
    if (!probe)
        return yaml_oom(reader, node);
    *probe = (ProbeConfig){.every = 10 * USEC_PER_SEC, .timeout = 3 * USEC_PER_SEC, .failures = 3};

    int r =
        yaml_read_section(reader, node, &(YamlField){field->key, .detail = probe_fields}, probe);
    if (r < 0)
        return r;
    if (!probe->command == !(probe->path || probe->host))
        return yaml_fail(reader, node, "%s: give either 'command' or 'connect'", field->key);
    *(const ProbeConfig **)slot = probe;
    return 0;
}
