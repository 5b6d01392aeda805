/* A connection to a supervisor's private socket. Answers come as JSON (see bus-json.h). */
#pragma once

#include <jansson.h>

#include "common/error.h"
#include "common/usec.h"

typedef struct Client Client;

/* -ECONNREFUSED if no supervisor is there. */
int client_connect(const char *runtime_dir, Client **ret, Error *error);
void client_free(Client *client);
DEFINE_AUTO(Client *, client_free)
/* For the calls that follow. The default is 25 s. */
void client_set_timeout(Client *client, usec_t timeout);

/*
 * Calls a method of the manager, with arguments as sd_bus_message_append() takes them, such as
 * client_call(client, "StartService", NULL, error, "sb", name, false). "ret" may be NULL.
 * -EINVAL means that the request or the configuration was bad, -ECONNRESET that the supervisor has
 * gone, and -ENOSYS that it is too old.
 */
int client_call(Client *client, const char *method, json_t **ret, Error *error, const char *types,
                ...);
/* The same for GetOutput. */
int client_get_output(Client *client, char **names, uint64_t after, uint32_t at_most, bool wait,
                      json_t **ret, Error *error);

/* What zygotectl status --json prints. */
int client_status(Client *client, json_t **ret, Error *error);
/* The entry of "services" with that name, borrowed, or NULL. */
json_t *status_find_service(const json_t *status, const char *name);

/* Call once. From then on, client_next_event() gives every event, past ones first. */
int client_follow(Client *client, Error *error);
/* 1 with an event, 0 if the time ran out, or -ECONNRESET after the supervisor's last one. */
int client_next_event(Client *client, usec_t timeout, json_t **ret, Error *error);
/* The same for anything that the supervisor sends, after a call of "Subscribe". */
int client_wait_for_news(Client *client, usec_t timeout, Error *error);
