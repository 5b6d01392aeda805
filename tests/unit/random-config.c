/* Random graphs: any on-restart edges, cycles included, over an order that has none. */
#include "supervisor/config/loader/load.h"
#include "tests/unit/policy-chaos.h"

typedef struct Draft {
    Chaos *chaos;
    FILE *out;
    unsigned order[CHAOS_SERVICES_MAX];
    bool is_zygote[CHAOS_SERVICES_MAX]; /* by place in that order */
    unsigned count;
} Draft;

#define ANY_OF(draft, ...)                                        \
    ({                                                            \
        static const char *const choices[] = {__VA_ARGS__};       \
        choices[chaos_pick((draft)->chaos, ARRAY_SIZE(choices))]; \
    })

static void sometimes(Draft *draft, unsigned one_in, const char *line) {
    if (chaos_one_in(draft->chaos, one_in))
        fprintf(draft->out, "    %s\n", line);
}

static void write_command(Draft *draft, bool edges_only) {
    unsigned kind = chaos_pick(draft->chaos, edges_only ? 5 : 8);
    unsigned service = draft->order[chaos_pick(draft->chaos, draft->count)];

    if (kind < 4)
        fprintf(draft->out, "restart %ss%u, ", kind == 0 ? "--only-if-running " : "", service);
    else if (kind == 4)
        fprintf(draft->out, "class_restart c%u, ", service % 3);
    else if (kind == 5)
        fprintf(draft->out, "%s s%u, ", ANY_OF(draft, "start", "stop", "enable"), service);
    else if (kind == 6)
        fprintf(draft->out, "class_%s c%u, ", ANY_OF(draft, "start", "stop", "reset"), service % 3);
    else
        fputs("exec /bin/echo, ", draft->out);
}

static void write_commands(Draft *draft, unsigned count, bool edges_only) {
    fputc('[', draft->out);
    for (unsigned i = 0; i < count; i++)
        write_command(draft, edges_only);
    fputc(']', draft->out);
}

static void write_earlier(Draft *draft, unsigned place, const char *key, unsigned one_in) {
    fprintf(draft->out, "    %s: [", key);
    for (unsigned i = 0; i < place; i++)
        if (chaos_one_in(draft->chaos, one_in))
            fprintf(draft->out, "s%u, ", draft->order[i]);
    fputs("]\n", draft->out);
}

static void write_program(Draft *draft, unsigned place) {
    unsigned parent = chaos_pick(draft->chaos, place + 1);

    if (draft->is_zygote[place]) {
        fputs("    zygote: {abi: 64}\n", draft->out);
        return;
    }
    bool is_unit = chaos_one_in(draft->chaos, 8);
    fprintf(draft->out,
            is_unit ? "    unit: %s.service\n    stop-timeout: 5s\n" : "    command: /bin/%s\n",
            ANY_OF(draft, "a", "a", "b"));
    sometimes(draft, 5, "before-start: [exec /bin/true, rm /x]");
    if (draft->is_zygote[parent] && !is_unit)
        fprintf(draft->out, "    forked-by: s%u\n", draft->order[parent]);
    if (chaos_one_in(draft->chaos, 8)) {
        fputs("    oneshot: true\n", draft->out);
        return;
    }
    bool is_probed = chaos_one_in(draft->chaos, 4);
    if (is_probed)
        fputs("    probe: {connect: /x, every: 1min, timeout: 10s}\n", draft->out);
    if (is_probed || !is_unit)
        sometimes(draft, 2, is_probed ? "ready: probe" : "ready: notify");
    if (!is_unit) {
        sometimes(draft, 4, "watchdog: 1min");
        sometimes(draft, 4, "stop-command: /bin/stop");
    }
    fprintf(draft->out, "    restart:\n      when: %s\n",
            ANY_OF(draft, "always", "always", "always", "always", "on-failure", "never"));
    sometimes(draft, 4, "  period: 5s");
    sometimes(draft, 4,
              ANY_OF(draft, "  limit: {crashes: 1}", "  limit: {crashes: 3}",
                     "  limit: {crashes: 2, then: reboot}", "  limit: {crashes: 2, then: rescue}"));
}

static void write_service(Draft *draft, unsigned place) {
    fprintf(draft->out, "  s%u:\n    class: c%u\n", draft->order[place],
            chaos_pick(draft->chaos, 5));
    write_program(draft, place);
    write_earlier(draft, place, "after", 4);
    write_earlier(draft, place, "requires", 8);
    sometimes(draft, 8, "disabled: true");
    fputs("    on-restart: ", draft->out);
    write_commands(draft, chaos_pick(draft->chaos, 3), draft->chaos->edges_only);
    fputc('\n', draft->out);
}

static void write_draft(Draft *draft) {
    fputs("rescue: {steps: [{run: [rm /x]}, reboot]}\nservices:\n", draft->out);
    for (unsigned place = 0; place < draft->count; place++)
        write_service(draft, place);
    if (draft->chaos->edges_only)
        return;
    fputs("triggers:\n", draft->out);
    for (unsigned i = 0; i < 3; i++) {
        fprintf(draft->out, "  - properties: {p: %u}\n    run: ", i);
        write_commands(draft, 1 + chaos_pick(draft->chaos, 3), false);
        fputc('\n', draft->out);
    }
}

Config *chaos_random_config(Chaos *chaos) {
    Draft draft = {chaos, .count = 2 + chaos_pick(chaos, CHAOS_SERVICES_MAX - 1)};
    auto_free char *text = NULL;
    Config *config = NULL;
    size_t size;
    Error error;

    for (unsigned i = 0; i < draft.count; i++) {
        unsigned other = chaos_pick(chaos, i + 1);
        draft.order[i] = draft.order[other];
        draft.order[other] = i;
        draft.is_zygote[i] = chaos_one_in(chaos, 5);
    }
    draft.out = open_memstream(&text, &size);
    chaos_require(chaos, draft.out != NULL, NULL, "out of memory");
    write_draft(&draft);
    fclose(draft.out);

    chaos_tell(chaos, "configuration:\n%s", text);
    int r = config_load_text("/nonexistent/random.yaml", text, size, NULL, &config, &error);
    chaos_require(chaos, r >= 0, NULL, error.text);
    return config;
}
