#include "zygotectl/inspect/graph-model.h"

#include "common/text.h"
#include "zygotectl/cli.h"

#define ALIKE_MIN 3

static const EdgeStyle forks = {"forks", "penwidth=2", "==>"};
static const EdgeStyle required_by = {"required by", "style=solid", "-->"};
static const EdgeStyle before = {"before", "style=dashed, color=gray50, fontcolor=gray40", "-.->"};
#define ON_RESTART(label) \
    { label, "color=firebrick, fontcolor=firebrick", "-->" }
static const EdgeStyle restarts = ON_RESTART("restarts");
static const EdgeStyle restarts_if = ON_RESTART("may restart");
static const EdgeStyle starts = ON_RESTART("starts");
static const EdgeStyle stops = ON_RESTART("stops");

static void add_edge(Graph *graph, const ServiceConfig *from, const ServiceConfig *to,
                     const EdgeStyle *style) {
    must_succeed(array_reserve(&graph->edges, &graph->capacity, graph->n_edges + 1, sizeof(Edge)));
    graph->edges[graph->n_edges++] = (Edge){from, to, style};
}

static const EdgeStyle *style_of_command(const Command *command) {
    switch (command->verb) {
    case COMMAND_RESTART:
    case COMMAND_CLASS_RESTART:
        return command->conditional ? &restarts_if : &restarts;
    case COMMAND_START:
    case COMMAND_EXEC_START:
    case COMMAND_CLASS_START:
        return &starts;
    case COMMAND_STOP:
    case COMMAND_CLASS_STOP:
    case COMMAND_CLASS_RESET:
        return &stops;
    default:
        return NULL;
    }
}

static void add_command(Graph *graph, const Config *config, const ServiceConfig *from,
                        const Command *command) {
    const EdgeStyle *style = style_of_command(command);
    auto_free char *name = NULL;

    if (!style || properties_expand(&config->properties, command->arguments[0], &name, NULL) < 0)
        return;
    const ServiceConfig *named = config_find_service(config, name);
    ServiceList targets = command_acts_on_class(command->verb)
                              ? config_find_class(config, name)
                              : (ServiceList){&named, named != NULL};
    for (size_t i = 0; i < targets.count; i++)
        add_edge(graph, from, targets.items[i], style);
}

static const EdgeStyle *style_of_order(const ServiceConfig *first, const ServiceConfig *then) {
    if (first == then->forked_by)
        return &forks;
    for (size_t i = 0; i < then->requirements.count; i++)
        if (then->requirements.items[i] == first)
            return &required_by;
    return &before;
}

static void add_edges(Graph *graph, const Config *config, const ServiceConfig *service) {
    for (size_t i = 0; i < service->after.count; i++)
        add_edge(graph, service->after.items[i], service,
                 style_of_order(service->after.items[i], service));
    for (size_t i = 0; i < service->on_restart.count; i++)
        add_command(graph, config, service, &service->on_restart.items[i]);
}

/* Shows all that the named services lead to, or all that leads to them. */
static void show_chains(Graph *graph, bool forwards) {
    auto_free bool *reached = must(calloc(graph->services.count + 1, sizeof(bool)));

    for (bool grows = true; grows;) {
        grows = false;
        for (const Edge *edge = graph->edges; edge < graph->edges + graph->n_edges; edge++) {
            size_t near = (forwards ? edge->from : edge->to)->index;
            size_t far = (forwards ? edge->to : edge->from)->index;
            if ((reached[near] || graph->boxes[near].named) && !reached[far])
                grows = reached[far] = graph->boxes[far].shown = true;
        }
    }
}

static void choose(Graph *graph, const Config *config, const Focus *focus, bool shows_all) {
    STRV_FOREACH(name, focus->names.items)
        graph->boxes[config_find_service(config, name)->index] = (Box){true, true};
    if (focus->names.count > 0) {
        show_chains(graph, true);
        show_chains(graph, false);
        return;
    }
    for (size_t i = 0; i < graph->services.count; i++)
        graph->boxes[i].shown = shows_all;
    for (const Edge *edge = graph->edges; edge < graph->edges + graph->n_edges; edge++)
        graph->boxes[edge->from->index].shown = graph->boxes[edge->to->index].shown = true;
}

/* By service: its arrows in words, or NULL if one of them leads away from it. */
static char **describe_leaves(const Graph *graph) {
    size_t count = graph->services.count;
    auto_free StrvBuilder *arrows = must(calloc(count + 1, sizeof(StrvBuilder)));
    auto_free bool *leads_on = must(calloc(count + 1, sizeof(bool)));
    char **descriptions = must(calloc(count + 1, sizeof(char *)));

    for (const Edge *edge = graph->edges; edge < graph->edges + graph->n_edges; edge++)
        if (graph->boxes[edge->from->index].shown && graph->boxes[edge->to->index].shown) {
            strv_addf(&arrows[edge->to->index], "%zu %s", edge->from->index, edge->style->label);
            leads_on[edge->from->index] = true;
        }
    for (size_t i = 0; i < count; i++) {
        if (arrows[i].count > 0 && !leads_on[i] && !graph->boxes[i].named)
            descriptions[i] = must_join(&arrows[i], ",");
        strv_builder_done(&arrows[i]);
    }
    return descriptions;
}

/* Services at the end of the very same arrows, as a class's members are, share the first's box. */
static void merge_leaves(Graph *graph) {
    auto_free char **descriptions = describe_leaves(graph);
    AUTO_DONE(map_done) Map first_box = {0};

    for (size_t i = 0; i < graph->services.count; i++) {
        if (!descriptions[i])
            continue;
        if (!map_get(&first_box, descriptions[i]))
            must_succeed(map_put(&first_box, descriptions[i], &graph->boxes[i]));
        Box *box = map_get(&first_box, descriptions[i]);
        must_succeed(vector_append(&box->alike, (void *)graph->services.items[i]));
    }
    for (size_t i = 0; i < graph->services.count; i++) {
        Vector *alike = &graph->boxes[i].alike;
        if (alike->count < ALIKE_MIN)
            alike->count = 0;
        VECTOR_FOREACH(const ServiceConfig, member, alike)
            graph->boxes[member->index].shown = member_index == 0;
        free(descriptions[i]);
    }
}

Graph graph_new(const Config *config, const Focus *focus) {
    size_t count = config->services.count;
    Graph graph = {config->services, must(calloc(count + 1, sizeof(Box)))};
    bool shows_all = focus->all || count <= FOCUS_FEW;

    for (size_t i = 0; i < count; i++)
        add_edges(&graph, config, config->services.items[i]);
    choose(&graph, config, focus, shows_all);
    for (size_t i = 0; i < count; i++)
        graph.n_left_out += !graph.boxes[i].shown;
    if (!shows_all)
        merge_leaves(&graph);
    return graph;
}

void graph_done(Graph *graph) {
    for (size_t i = 0; i < graph->services.count; i++)
        vector_done(&graph->boxes[i].alike);
    free(graph->boxes);
    free(graph->edges);
}
