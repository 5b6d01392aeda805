/*
 * Finds the small services whose death takes down everything. Small is neither a zygote nor forked
 * from one. Everything is every enabled, long-running service that is no zygote, since a secondary
 * zygote outlives almost any cascade.
 *
 * A walk from each service would be quadratic. But after walking from each that no earlier walk
 * reached, only the last start can reach all of them; if it does, so do those that reach it.
 */
#include "supervisor/config/loader/loader.h"

/* With fewer victims, "everything" is just a pair that belongs together. */
#define VICTIMS_MIN 2

typedef enum Direction {
    TO_VICTIMS,
    TO_CULPRITS,
} Direction;

typedef struct Vertex Vertex;

typedef struct Edge {
    Vertex *to;
    struct Edge *next;
} Edge;

/* A service, or a class that is restarted as a whole. */
struct Vertex {
    Edge *edges[2];
    unsigned walk; /* the last that reached it */
    Vertex *next_to_visit;
};

typedef struct Graph {
    Loader *loader;
    Vertex *services;
    Map classes;
    bool failed;
} Graph;

static void graph_done(Graph *graph) {
    map_done(&graph->classes);
}

static void add_edge(Graph *graph, Vertex *culprit, Vertex *victim) {
    Edge *pair = arena_new(&graph->loader->scratch, Edge, 2);
    if (!pair) {
        graph->failed = true;
        return;
    }
    pair[0] = (Edge){victim, culprit->edges[TO_VICTIMS]};
    pair[1] = (Edge){culprit, victim->edges[TO_CULPRITS]};
    culprit->edges[TO_VICTIMS] = &pair[0];
    victim->edges[TO_CULPRITS] = &pair[1];
}

static Vertex *class_vertex(Graph *graph, const char *name) {
    Vertex *vertex = map_get(&graph->classes, name);
    if (vertex)
        return vertex;

    vertex = arena_new(&graph->loader->scratch, Vertex, 1);
    if (!vertex || map_put(&graph->classes, name, vertex) < 0) {
        graph->failed = true;
        return NULL;
    }
    ServiceList members = config_find_class(graph->loader->config, name);
    for (size_t i = 0; i < members.count; i++)
        add_edge(graph, vertex, &graph->services[members.items[i]->index]);
    return vertex;
}

static Vertex *victim_of(Graph *graph, const Command *command) {
    if (!command_is_edge(command->verb))
        return NULL;
    const char *name = command_subject(graph->loader, command);
    if (!name)
        return NULL;
    if (command->verb == COMMAND_CLASS_RESTART)
        return class_vertex(graph, name);

    const ServiceConfig *service = config_find_service(graph->loader->config, name);
    return service ? &graph->services[service->index] : NULL;
}

static void add_service(Graph *graph, const ServiceConfig *service) {
    Vertex *vertex = &graph->services[service->index];

    for (size_t i = 0; i < service->requirements.count; i++)
        add_edge(graph, &graph->services[service->requirements.items[i]->index], vertex);
    for (size_t i = 0; i < service->on_restart.count; i++) {
        Vertex *victim = victim_of(graph, &service->on_restart.items[i]);
        if (victim)
            add_edge(graph, vertex, victim);
    }
}

static void walk_from(Vertex *start, Direction direction, unsigned walk) {
    start->walk = walk;
    start->next_to_visit = NULL;

    for (Vertex *pending = start; pending;) {
        const Edge *edge = pending->edges[direction];
        for (pending = pending->next_to_visit; edge; edge = edge->next)
            if (edge->to->walk != walk) {
                edge->to->walk = walk;
                edge->to->next_to_visit = pending;
                pending = edge->to;
            }
    }
}

static bool is_part_of_everything(const ServiceConfig *service) {
    return !service->disabled && !service->oneshot && !service->zygote;
}

/* A service that takes down everything, and how many others it does; or NULL. */
static Vertex *find_culprit(Graph *graph, ServiceList services, size_t *ret_n_victims) {
    Vertex *last = NULL;
    for (size_t i = 0; i < services.count; i++)
        if (is_part_of_everything(services.items[i]) && graph->services[i].walk == 0) {
            last = &graph->services[i];
            walk_from(last, TO_VICTIMS, 1);
        }
    if (!last)
        return NULL;

    size_t n_reached = 0;
    walk_from(last, TO_VICTIMS, 2);
    for (size_t i = 0; i < services.count; i++)
        if (graph->services[i].walk == 2)
            n_reached++;
        else if (is_part_of_everything(services.items[i]))
            return NULL;
    *ret_n_victims = n_reached - 1;
    return last;
}

int warn_of_blast_radius(Loader *loader) {
    ServiceList services = loader->config->services;
    AUTO_DONE(graph_done)
    Graph graph = {loader, arena_new(&loader->scratch, Vertex, services.count)};

    for (size_t i = 0; graph.services && i < services.count; i++)
        add_service(&graph, services.items[i]);
    if (!graph.services || graph.failed)
        return error_oom(loader->error);

    size_t n_victims;
    Vertex *culprit = find_culprit(&graph, services, &n_victims);
    if (!culprit || n_victims < VICTIMS_MIN)
        return 0;

    walk_from(culprit, TO_CULPRITS, 3);
    for (size_t i = 0; i < services.count; i++) {
        const ServiceConfig *service = services.items[i];
        if (graph.services[i].walk == 3 && is_part_of_everything(service) && !service->forked_by)
            warn(loader, service->location,
                 "%s takes down everything: its death restarts %zu of the %zu other services; see "
                 "'zygotectl explain %s'",
                 service->name, n_victims, services.count - 1, service->name);
    }
    return 0;
}
