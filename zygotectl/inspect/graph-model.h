/* The services and the edges between them, cut down to what can be read. */
#pragma once

#include "supervisor/config/model.h"
#include "zygotectl/policy-testing/timeline/focus.h"

/* Every arrow points the way that trouble spreads. */
typedef struct EdgeStyle {
    const char *label;
    const char *dot;
    const char *mermaid;
} EdgeStyle;

typedef struct Edge {
    const ServiceConfig *from;
    const ServiceConfig *to;
    const EdgeStyle *style;
} Edge;

typedef struct Box {
    bool shown;
    bool named;
    Vector alike; /* of ServiceConfig: all that it stands for, if that is more than one */
} Box;

typedef struct Graph {
    ServiceList services;
    Box *boxes;  /* by service */
    Edge *edges; /* those with an end that is not shown are not drawn */
    size_t n_edges;
    size_t capacity;
    size_t n_left_out;
} Graph;

/* The focus names only services of the configuration. */
Graph graph_new(const Config *config, const Focus *focus);
void graph_done(Graph *graph);
