/* zygotectl getprop and setprop. */
#include "zygotectl/control/remote.h"

static void print_sorted(json_t *properties) {
    auto_free const char **names = must(calloc(json_object_size(properties) + 1, sizeof(char *)));
    size_t count = 0;
    const char *name;
    json_t *value;

    json_object_foreach(properties, name, value)
        names[count++] = name;
    qsort(names, count, sizeof(char *), text_compare_slots);
    for (size_t i = 0; i < count; i++) {
        printf("%s=", names[i]);
        cli_print_text(json_text_at(properties, names[i]));
        putchar('\n');
    }
}

/* A script gets the value as it is; a terminal must not be sent control characters. */
static void print_value(const char *value) {
    if (isatty(STDOUT_FILENO))
        cli_print_text(value);
    else
        fputs(value, stdout);
    putchar('\n');
}

static int print_one(const json_t *properties, const char *name, const char *fallback, bool json) {
    const char *value = text_or(json_string_value(json_object_get(properties, name)), fallback);

    if (!value)
        return cli_fail(EXIT_FAILURE,
                        "property %s is not set; 'zygotectl getprop' lists those that are", name);
    if (json) {
        auto_free char *key = must(text_escape(name));
        AUTO(json_decref) json_t *one = must(json_pack("{s:o}", key, cli_json_text(value)));
        cli_print_json(one);
    } else
        print_value(value);
    return EXIT_SUCCESS;
}

int command_getprop(const Invocation *invocation) {
    bool json = remote_wants_json(invocation);
    cli_expect_operands(invocation, 0, 2);
    char **operands = invocation->argv + optind;
    AUTO(client_free) Client *client = remote_connect(invocation);
    AUTO(json_decref) json_t *properties = NULL;
    Error error;

    int r = client_call(client, "ListProperties", &properties, &error, "");
    if (r < 0)
        return remote_fail(r, &error);
    if (operands[0])
        return print_one(properties, operands[0], operands[1], json);
    if (json)
        cli_print_json(properties);
    else
        print_sorted(properties);
    return EXIT_SUCCESS;
}

int command_setprop(const Invocation *invocation) {
    static const struct option none[] = {{0}};
    Error error;

    (void)cli_next_option(invocation, "+", none);
    cli_expect_operands(invocation, 2, 2);

    AUTO(client_free) Client *client = remote_connect(invocation);
    int r = client_call(client, "SetProperty", NULL, &error, "ss", invocation->argv[optind],
                        invocation->argv[optind + 1]);
    return r < 0 ? remote_fail(r, &error) : EXIT_SUCCESS;
}
