/* zygotectl graph: the services and the edges between them, as they are written. */
#include "common/text.h"
#include "zygotectl/commands.h"
#include "zygotectl/config-choice.h"
#include "zygotectl/inspect/graph-model.h"
#include "zygotectl/markup.h"

/* Of the list in a box that stands for several services. */
#define LIST_WIDTH 72

typedef struct Notation {
    const char *name;
    void (*begin)(bool is_large, const char *caption); /* which may be NULL */
    void (*node)(const ServiceConfig *service);
    void (*group)(const Vector *services); /* under the name of the first */
    void (*edge)(const ServiceConfig *from, const ServiceConfig *to, const EdgeStyle *style);
    const char *closing;
} Notation;

static void print_list(const Vector *services, void (*print_name)(const char *),
                       const char *line_break) {
    size_t column = LIST_WIDTH;

    printf("%zu services:", services->count);
    VECTOR_FOREACH(const ServiceConfig, service, services) {
        column += strlen(service->name) + 2;
        printf("%s%s", service_index > 0 ? "," : "", column > LIST_WIDTH ? line_break : " ");
        if (column > LIST_WIDTH)
            column = strlen(service->name);
        print_name(service->name);
    }
}

/* Names are long and lines are low, so a large graph runs from left to right. */
static void dot_begin(bool is_large, const char *caption) {
    puts("digraph services {\n"
         "  node [shape=box, fontname=\"sans-serif\", fillcolor=lightblue];\n"
         "  edge [fontname=\"sans-serif\", fontsize=10];");
    if (is_large)
        puts("  rankdir=LR;");
    if (caption)
        printf("  graph [label=\"%s\", fontname=\"sans-serif\"];\n", caption);
}

static void dot_group(const Vector *services) {
    fputs("  ", stdout);
    print_dot_text(stdout, ((const ServiceConfig *)services->items[0])->name);
    fputs(" [fontsize=11, label=\"", stdout);
    print_list(services, cli_print_text, "\\l");
    puts("\\l\"];");
}

static void dot_node(const ServiceConfig *service) {
    fputs("  ", stdout);
    print_dot_text(stdout, service->name);
    printf(" [style=\"rounded%s%s\"", service->zygote ? ",filled" : "",
           service->disabled ? ",dashed" : "");
    if (service->description) {
        fputs(", tooltip=", stdout);
        print_dot_text(stdout, service->description);
    }
    puts("];");
}

static void dot_edge(const ServiceConfig *from, const ServiceConfig *to, const EdgeStyle *style) {
    fputs("  ", stdout);
    print_dot_text(stdout, from->name);
    fputs(" -> ", stdout);
    print_dot_text(stdout, to->name);
    printf(" [label=\"%s\", %s];\n", style->label, style->dot);
}

static void mermaid_begin(bool is_large, const char *caption) {
    printf("flowchart %s\n", is_large ? "LR" : "TD");
    if (caption)
        printf("  %%%% %s\n", caption);
}

/* A label is Markdown, with emoji and icons. */
static void mermaid_name(const char *name) {
    for (const char *at = name; *at; at++) {
        bool is_edge = at == name || at[1] == '\0';
        if (*at == ':' || *at == '@' || (*at == '_' && is_edge))
            printf("#%d;", *at);
        else
            putchar(*at);
    }
}

/* Nodes are numbered, as a name might be a keyword. */
static void mermaid_node(const ServiceConfig *service) {
    printf("  s%zu%s\"", service->index, service->zygote ? "[[" : "[");
    mermaid_name(service->name);
    printf("\"%s\n", service->zygote ? "]]" : "]");
}

static void mermaid_group(const Vector *services) {
    printf("  s%zu[\"", ((const ServiceConfig *)services->items[0])->index);
    print_list(services, mermaid_name, "<br>");
    puts("\"]");
}

static void mermaid_edge(const ServiceConfig *from, const ServiceConfig *to,
                         const EdgeStyle *style) {
    printf("  s%zu %s|%s| s%zu\n", from->index, style->mermaid, style->label, to->index);
}

static const Notation notations[] = {
    {"dot", dot_begin, dot_node, dot_group, dot_edge, "}\n"},
    {"mermaid", mermaid_begin, mermaid_node, mermaid_group, mermaid_edge, ""},
};

static void draw(const Notation *notation, const Graph *graph) {
    size_t count = graph->services.count;
    auto_free char *caption = must(
        text_format("%zu of %zu services; --all shows the rest", count - graph->n_left_out, count));

    notation->begin(count > FOCUS_FEW, graph->n_left_out > 0 ? caption : NULL);
    for (size_t i = 0; i < count; i++)
        if (graph->boxes[i].alike.count > 0)
            notation->group(&graph->boxes[i].alike);
        else if (graph->boxes[i].shown)
            notation->node(graph->services.items[i]);
    for (const Edge *edge = graph->edges; edge < graph->edges + graph->n_edges; edge++)
        if (graph->boxes[edge->from->index].shown && graph->boxes[edge->to->index].shown)
            notation->edge(edge->from, edge->to, edge->style);
    fputs(notation->closing, stdout);
}

static const Notation *find_notation(const char *name) {
    for (size_t i = 0; i < ARRAY_SIZE(notations); i++)
        if (text_equal(notations[i].name, name))
            return &notations[i];
    return NULL;
}

int command_graph(const Invocation *invocation) {
    static const struct option options[] = {
        {"config", required_argument, NULL, 'c'}, {"set", required_argument, NULL, 's'},
        {"format", required_argument, NULL, 'f'}, {"focus", required_argument, NULL, 'F'},
        {"all", no_argument, NULL, 'a'},          {0},
    };
    AUTO_DONE(config_choice_done) ConfigChoice choice = {0};
    AUTO_DONE(focus_done) Focus focus = {0};
    const Notation *notation = &notations[0];
    Error error;

    for (int option; (option = cli_next_option(invocation, "", options)) != -1;) {
        if (option == 'F')
            focus_add(&focus, optarg);
        else if (option == 'a')
            focus.all = true;
        else if (!config_choice_take(&choice, option))
            notation = find_notation(optarg);
        if (!notation)
            return cli_usage_error(invocation, "--format takes dot or mermaid, not '%s'", optarg);
    }
    if (!choice.path && optind < invocation->argc)
        choice.path = invocation->argv[optind++];
    for (int i = optind; i < invocation->argc; i++)
        focus_add(&focus, invocation->argv[i]);

    if (config_choice_load(&choice, &error) < 0)
        return cli_fail(EXIT_USAGE, "%s", error.text);
    STRV_FOREACH(name, focus.names.items)
        if (!config_find_service(choice.config, name))
            return config_choice_refuse_service(&choice, name);
    AUTO_DONE(graph_done) Graph graph = graph_new(choice.config, &focus);
    draw(notation, &graph);
    return EXIT_SUCCESS;
}
