/* zygotectl graph: the services and the edges between them, as they are written. */
#include "common/text.h"
#include "zygotectl/commands.h"
#include "zygotectl/config-choice.h"
#include "zygotectl/markup.h"

/* Every arrow points the way that trouble spreads. */
typedef struct EdgeStyle {
    const char *label;
    const char *dot;
    const char *mermaid;
} EdgeStyle;

static const EdgeStyle forks = {"forks", "penwidth=2", "==>"};
static const EdgeStyle required_by = {"required by", "style=solid", "-->"};
static const EdgeStyle before = {"before", "style=dashed, color=gray50, fontcolor=gray40", "-.->"};
#define ON_RESTART(label) \
    { label, "color=firebrick, fontcolor=firebrick", "-->" }
static const EdgeStyle restarts = ON_RESTART("restarts");
static const EdgeStyle restarts_if = ON_RESTART("may restart");
static const EdgeStyle starts = ON_RESTART("starts");
static const EdgeStyle stops = ON_RESTART("stops");

typedef struct Notation {
    const char *name;
    const char *opening;
    void (*node)(const ServiceConfig *service);
    void (*edge)(const ServiceConfig *from, const ServiceConfig *to, const EdgeStyle *style);
    const char *closing;
} Notation;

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

/* Nodes are numbered, as a name might be a keyword. A label is Markdown, with emoji and icons. */
static void mermaid_node(const ServiceConfig *service) {
    printf("  s%zu%s\"", service->index, service->zygote ? "[[" : "[");
    for (const char *at = service->name; *at; at++) {
        bool is_edge = at == service->name || at[1] == '\0';
        if (*at == ':' || *at == '@' || (*at == '_' && is_edge))
            printf("#%d;", *at);
        else
            putchar(*at);
    }
    printf("\"%s\n", service->zygote ? "]]" : "]");
}

static void mermaid_edge(const ServiceConfig *from, const ServiceConfig *to,
                         const EdgeStyle *style) {
    printf("  s%zu %s|%s| s%zu\n", from->index, style->mermaid, style->label, to->index);
}

static const Notation notations[] = {
    {"dot",
     "digraph services {\n"
     "  node [shape=box, fontname=\"sans-serif\", fillcolor=lightblue];\n"
     "  edge [fontname=\"sans-serif\", fontsize=10];\n",
     dot_node, dot_edge, "}\n"},
    {"mermaid", "flowchart TD\n", mermaid_node, mermaid_edge, ""},
};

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

static void draw_command(const Notation *notation, const Config *config, const ServiceConfig *from,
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
        notation->edge(from, targets.items[i], style);
}

static const EdgeStyle *style_of_order(const ServiceConfig *first, const ServiceConfig *then) {
    if (first == then->forked_by)
        return &forks;
    for (size_t i = 0; i < then->requirements.count; i++)
        if (then->requirements.items[i] == first)
            return &required_by;
    return &before;
}

static void draw(const Notation *notation, const Config *config) {
    fputs(notation->opening, stdout);
    for (size_t i = 0; i < config->services.count; i++)
        notation->node(config->services.items[i]);
    for (size_t i = 0; i < config->services.count; i++) {
        const ServiceConfig *service = config->services.items[i];
        for (size_t k = 0; k < service->after.count; k++)
            notation->edge(service->after.items[k], service,
                           style_of_order(service->after.items[k], service));
        for (size_t k = 0; k < service->on_restart.count; k++)
            draw_command(notation, config, service, &service->on_restart.items[k]);
    }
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
        {"config", required_argument, NULL, 'c'},
        {"set", required_argument, NULL, 's'},
        {"format", required_argument, NULL, 'f'},
        {0},
    };
    AUTO_DONE(config_choice_done) ConfigChoice choice = {0};
    const Notation *notation = &notations[0];
    Error error;

    for (int option; (option = cli_next_option(invocation, "", options)) != -1;) {
        if (!config_choice_take(&choice, option))
            notation = find_notation(optarg);
        if (!notation)
            return cli_usage_error(invocation, "--format takes dot or mermaid, not '%s'", optarg);
    }
    config_choice_take_operand(&choice, invocation);

    if (config_choice_load(&choice, &error) < 0)
        return cli_fail(EXIT_USAGE, "%s", error.text);
    draw(notation, choice.config);
    return EXIT_SUCCESS;
}
