/* sockets: {NAME: {...}} */
#include <sys/socket.h>

#include "common/text.h"
#include "supervisor/config/names.h"
#include "supervisor/config/sections/sections.h"

static int read_type(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    static const char *const names[] = {"stream", "dgram", "seqpacket", NULL};
    static const int types[] = {SOCK_STREAM, SOCK_DGRAM, SOCK_SEQPACKET};
    int index;

    int r = yaml_read_choice(reader, node, &(YamlField){field->key, .detail = names}, &index);
    if (r >= 0)
        *(int *)slot = types[index];
    return r;
}

static const YamlField socket_fields[] = {
    {"type", read_type, offsetof(SocketConfig, type)},
    {"mode", yaml_read_mode, offsetof(SocketConfig, mode)},
    {"user", yaml_read_name, offsetof(SocketConfig, user)},
    {"group", yaml_read_name, offsetof(SocketConfig, group)},
    {"selinux-label", yaml_read_name, offsetof(SocketConfig, selinux_label)},
    {"pass-credentials", yaml_read_boolean, offsetof(SocketConfig, pass_credentials)},
    {0},
};

static int init_socket(YamlReader *reader, const char *name, Location location, SocketConfig *ret) {
    int r = socket_name_check(name, reader->error);
    if (r < 0)
        return error_locate(reader->error, r, location);

    *ret = (SocketConfig){
        .name = arena_text(reader->arena, name),
        .type = SOCK_STREAM,
        .mode = 0660,
        .location = location,
    };
    return ret->name ? 0 : yaml_out_of_memory(reader->arena, location, reader->error);
}

int read_sockets(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    ServiceConfig *service = slot;
    int r = yaml_expect_mapping(reader, node, field);
    if (r < 0)
        return r;
    if (node->count > SERVICE_SOCKETS_MAX)
        return yaml_fail(reader, node, "%s: more than the limit of %d for one service", field->key,
                         SERVICE_SOCKETS_MAX);

    SocketConfig *sockets = arena_new(reader->arena, SocketConfig, node->count);
    if (!sockets)
        return yaml_oom(reader, node);
    for (size_t i = 0; r >= 0 && i < node->count; i++) {
        r = init_socket(reader, node->keys[i]->text, node->keys[i]->location, &sockets[i]);
        if (r >= 0)
            r = yaml_read_fields(reader, node->items[i], socket_fields, &sockets[i]);
    }
    service->sockets = sockets;
    service->n_sockets = node->count;
    return r;
}

/* That the key of the "zygote" section names a stream socket of the service. */
static int check_served(YamlReader *reader, const YamlNode *section, const char *key,
                        const char *name, const ServiceConfig *service) {
    for (size_t i = 0; i < service->n_sockets; i++) {
        const SocketConfig *socket = &service->sockets[i];
        if (!text_equal(socket->name, name))
            continue;
        if (socket->type != SOCK_STREAM)
            return error_at(reader->error, socket->location,
                            "a zygote's socket must be of type stream");
        return 0;
    }
    return yaml_fail(reader, yaml_get(section, key), "%s: '%.200s' is not among the sockets of %s",
                     key, name, service->name);
}

static int check_pool_socket(YamlReader *reader, const YamlNode *section,
                             const ServiceConfig *service) {
    const char *name = zygote_option(service, "--pool-socket=");

    if (text_equal(name, service->zygote->socket))
        return yaml_fail(reader, yaml_get(section, "pool-socket"),
                         "pool-socket: '%.200s' is the zygote's own socket", name);
    return name ? check_served(reader, section, "pool-socket", name, service) : 0;
}

int zygote_choose_socket(YamlReader *reader, const YamlNode *section, ServiceConfig *service) {
    ZygoteConfig *zygote = (ZygoteConfig *)service->zygote;

    if (service->n_sockets == 0) {
        SocketConfig *socket = arena_new(reader->arena, SocketConfig, 1);
        if (!socket)
            return yaml_oom(reader, section);
        int r =
            init_socket(reader, text_or(zygote->socket, service->name), service->location, socket);
        if (r < 0)
            return r;
        service->sockets = socket;
        service->n_sockets = 1;
    }

    zygote->socket = text_or(zygote->socket, service->sockets[0].name);
    int r = check_served(reader, section, "socket", zygote->socket, service);
    return r < 0 ? r : check_pool_socket(reader, section, service);
}
