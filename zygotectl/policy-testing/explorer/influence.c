#include "zygotectl/policy-testing/explorer/influence.h"

#include <limits.h>

#include "common/text.h"
#include "zygotectl/cli.h"

typedef enum Direction {
    DOWNSTREAM,
    UPSTREAM,
    N_DIRECTIONS,
} Direction;

/* A service, a trigger, a property, an event, or something that all of them share. */
typedef struct Node {
    char *key;
    Vector links[N_DIRECTIONS];
    const ServiceConfig *service; /* or NULL */
    size_t seen[N_DIRECTIONS];    /* the latest walk that came here */
} Node;

typedef struct Graph {
    const Config *config;
    Vector nodes;
    Map node_by_key;
} Graph;

static void graph_done(Graph *graph) {
    VECTOR_FOREACH(Node, node, &graph->nodes) {
        vector_done(&node->links[DOWNSTREAM]);
        vector_done(&node->links[UPSTREAM]);
        free(node->key);
        free(node);
    }
    vector_done(&graph->nodes);
    map_done(&graph->node_by_key);
}

static PRINTF(2, 3) Node *node_for(Graph *graph, const char *format, ...) {
    auto_free char *key = must(text_format_rest(format));
    Node *node = map_get(&graph->node_by_key, key);
    if (node)
        return node;

    node = must(calloc(1, sizeof(*node)));
    node->key = TAKE(key);
    must_succeed(vector_append(&graph->nodes, node));
    must_succeed(map_put(&graph->node_by_key, node->key, node));
    return node;
}

static Node *service_node(Graph *graph, const char *name) {
    return node_for(graph, "service %s", name);
}

static void connect_nodes(Node *from, Node *to) {
    must_succeed(vector_append(&from->links[DOWNSTREAM], to));
    must_succeed(vector_append(&to->links[UPSTREAM], from));
}

/* A name that is only known when it is used may be any. */
static Node *target_node(Graph *graph, const char *kind, const char *name) {
    return strstr(name, "${") ? node_for(graph, "anything") : node_for(graph, "%s %s", kind, name);
}

static void add_references(Graph *graph, Node *reader, char *const *words) {
    STRV_FOREACH(word, words)
        for (const char *at = word; (at = strstr(at, "${")); at += 2)
            connect_nodes(node_for(graph, "property %.*s", (int)strcspn(at + 2, ":}"), at + 2),
                          reader);
}

static void add_setting(Graph *graph, Node *owner, const char *name, const char *value) {
    connect_nodes(owner, text_after(name, "ctl.") ? target_node(graph, "service", value)
                                                  : target_node(graph, "property", name));
}

static void add_wait(Graph *graph, Node *waiter, const char *name) {
    Node *property = target_node(graph, "property", name);

    connect_nodes(property, waiter);
    /* Among pretended programs, the wait itself may set it. */
    connect_nodes(waiter, property);
}

static void add_command(Graph *graph, Node *owner, const Command *command) {
    const char *name = command->arguments[0];

    add_references(graph, owner, command->arguments);
    if (command_acts_on_service(command->verb))
        connect_nodes(owner, target_node(graph, "service", name));
    else if (command_acts_on_class(command->verb))
        connect_nodes(owner, target_node(graph, "class", name));
    else if (command->verb == COMMAND_SETPROP)
        add_setting(graph, owner, name, command->arguments[1]);
    else if (command->verb == COMMAND_TRIGGER)
        connect_nodes(owner, target_node(graph, "event", name));
    else if (command->verb == COMMAND_WAIT_FOR_PROP)
        add_wait(graph, owner, name);
}

static void add_commands(Graph *graph, Node *owner, CommandList commands) {
    for (size_t i = 0; i < commands.count; i++)
        add_command(graph, owner, &commands.items[i]);
}

static void add_service(Graph *graph, const ServiceConfig *service) {
    Node *node = service_node(graph, service->name);
    const Escalation *then = &service->restart.limit.then;

    node->service = service;
    connect_nodes(node, node_for(graph, "property init.svc.%s", service->name));
    for (size_t i = 0; i < service->after.count; i++)
        connect_nodes(service_node(graph, service->after.items[i]->name), node);
    STRV_FOREACH(class, service->classes)
        connect_nodes(node_for(graph, "class %s", class), node);
    STRV_FOREACH(assignment, service->sets) {
        auto_free char *name = must(strndup(assignment, strcspn(assignment, "=")));
        add_setting(graph, node, name, assignment + strlen(name) + 1);
    }
    add_commands(graph, node, service->on_restart);
    add_commands(graph, node, service->before_start);
    add_commands(graph, node, then->commands);
    if (then->kind == ESCALATE_RESCUE)
        connect_nodes(node, node_for(graph, "ladder"));
}

/* To start it is to start what it requires, which may be down for no fault of its own. */
static void add_pulls(Graph *graph, const ServiceConfig *service) {
    for (size_t i = 0; i < service->requirements.count; i++) {
        const ServiceConfig *required = service->requirements.items[i];
        if (!required->starts_at_boot || required->oneshot)
            connect_nodes(service_node(graph, service->name), service_node(graph, required->name));
    }
}

static bool may_wait(CommandList commands) {
    for (size_t i = 0; i < commands.count; i++)
        if (commands.items[i].verb == COMMAND_WAIT_FOR_PROP ||
            commands.items[i].verb == COMMAND_EXEC_START)
            return true;
    return false;
}

static void add_trigger(Graph *graph, size_t index) {
    const Trigger *trigger = &graph->config->triggers[index];
    Node *node = node_for(graph, "trigger %zu", index);

    for (size_t i = 0; i < trigger->n_conditions; i++)
        connect_nodes(node_for(graph, "property %s", trigger->conditions[i].property), node);
    if (trigger->event)
        connect_nodes(node_for(graph, "event %s", trigger->event), node);
    add_commands(graph, node, trigger->commands);

    /* One that waits holds up all the others. */
    Node *turn = node_for(graph, "turn %zu", index);
    connect_nodes(node, turn);
    connect_nodes(node_for(graph, "queue"), turn);
    if (may_wait(trigger->commands))
        connect_nodes(node, node_for(graph, "queue"));
}

static void build(Graph *graph) {
    const Config *config = graph->config;
    Node *anything = node_for(graph, "anything");

    for (size_t i = 0; i < config->services.count; i++) {
        add_service(graph, config->services.items[i]);
        add_pulls(graph, config->services.items[i]);
    }
    for (size_t i = 0; i < config->n_triggers; i++)
        add_trigger(graph, i);
    for (size_t i = 0; i < config->rescue.n_steps; i++)
        add_commands(graph, node_for(graph, "ladder"), config->rescue.steps[i].commands);
    VECTOR_FOREACH(Node, node, &graph->nodes)
        connect_nodes(anything, node);
}

/* Extends the list with all that it leads to. */
static void walk(Vector *reached, Direction direction, size_t number) {
    VECTOR_FOREACH(Node, node, reached)
        node->seen[direction] = number;
    VECTOR_FOREACH(Node, node, reached)
        VECTOR_FOREACH(Node, next, &node->links[direction])
            if (next->seen[direction] != number) {
                next->seen[direction] = number;
                must_succeed(vector_append(reached, next));
            }
}

Influence influence_new(const Config *config) {
    size_t count = config->services.count;
    Influence influence = {count, must(calloc(count + 1, count / CHAR_BIT + 1))};
    AUTO_DONE(graph_done) Graph graph = {config};

    build(&graph);
    for (size_t i = 0; i < count; i++) {
        AUTO_DONE(vector_done) Vector reached = {0};
        must_succeed(
            vector_append(&reached, service_node(&graph, config->services.items[i]->name)));
        walk(&reached, DOWNSTREAM, i + 1);
        walk(&reached, UPSTREAM, i + 1);
        VECTOR_FOREACH(Node, node, &reached) {
            size_t bit = i * count + (node->service ? node->service->index : i);
            influence.bits[bit / CHAR_BIT] |= (uint8_t)(1U << bit % CHAR_BIT);
        }
    }
    return influence;
}

bool influence_meets(const Influence *influence, const ServiceConfig *a, const ServiceConfig *b) {
    size_t bit = a->index * influence->n_services + b->index;
    return influence->bits[bit / CHAR_BIT] >> bit % CHAR_BIT & 1;
}

void influence_done(Influence *influence) {
    free(influence->bits);
}
