#include "zygotectl/cli.h"

#include "common/log.h"
#include "common/text.h"

static void print_usage(FILE *stream, const Invocation *invocation) {
    fprintf(stream, "Usage: zygotectl [--runtime-dir DIR] %s %s\n", invocation->argv[0],
            invocation->usage);
}

int cli_next_option(const Invocation *invocation, const char *letters,
                    const struct option *options) {
    bool stop_at_operand = letters[0] == '+';
    auto_free char *quiet_letters =
        must(text_format("%s:%s", stop_at_operand ? "+" : "", letters + stop_at_operand));

    int first = MAX(optind, 1);
    int option = getopt_long(invocation->argc, invocation->argv, quiet_letters, options, NULL);
    if (option != '?' && option != ':')
        return option;

    /* In the middle of a word of short options, optind has not moved on. */
    const char *word = invocation->argv[MAX(optind - 1, first)];
    if (text_equal(word, "--help") || text_equal(word, "-h")) {
        print_usage(stdout, invocation);
        printf("%s. See zygotectl(1).\n", invocation->summary);
        exit(EXIT_SUCCESS);
    }
    if (option == ':')
        exit(cli_usage_error(invocation, "%s needs a value", word));
    if (text_after(word, "--runtime-dir"))
        exit(cli_usage_error(invocation, "--runtime-dir goes before the command"));
    if (optopt != 0 && !text_after(word, "--"))
        exit(cli_usage_error(invocation, "unknown option -%c", optopt));
    exit(cli_usage_error(invocation, "unknown option %s", word));
}

int cli_fail(int status, const char *format, ...) {
    auto_free char *message = must(text_format_rest(format));
    fflush(stdout);
    log_error("%s", message);
    return status;
}

int cli_usage_error(const Invocation *invocation, const char *format, ...) {
    auto_free char *message = must(text_format_rest(format));
    cli_fail(EXIT_USAGE, "%s", message);
    print_usage(stderr, invocation);
    return EXIT_USAGE;
}

void cli_expect_operands(const Invocation *invocation, int min, int max) {
    int count = invocation->argc - optind;

    if (count < min)
        exit(cli_usage_error(invocation, "an argument is missing"));
    if (count > max)
        exit(cli_usage_error(invocation, "unexpected argument '%s'",
                             invocation->argv[optind + max]));
}

void cli_out_of_memory(void) {
    log_error("out of memory");
    exit(EXIT_FAILURE);
}

void must_succeed(int result) {
    if (result < 0)
        cli_out_of_memory();
}

char **must_items(const StrvBuilder *builder) {
    if (builder->failed)
        cli_out_of_memory();
    return builder->items;
}

char *must_join(const StrvBuilder *builder, const char *separator) {
    return must(strv_join(must_items(builder), separator));
}

const char *cli_colour(Colour colour) {
    static const char *const sequences[] = {
        [COLOUR_RESET] = "\033[0m", [COLOUR_BOLD] = "\033[1m",   [COLOUR_DIM] = "\033[2m",
        [COLOUR_RED] = "\033[31m",  [COLOUR_GREEN] = "\033[32m", [COLOUR_YELLOW] = "\033[33m",
    };
    static int wanted = -1;

    if (wanted < 0)
        wanted = isatty(STDOUT_FILENO) && text_is_empty(getenv("NO_COLOR")) &&
                 !text_equal(getenv("TERM"), "dumb");
    return wanted ? sequences[colour] : "";
}

void cli_print_text(const char *text) {
    auto_free char *escaped = must(text_escape(text));
    fputs(escaped, stdout);
}

int cli_check_written(FILE *out, const char *path, Error *error) {
    if (!out || fflush(out) != 0 || ferror(out))
        return error_errno(error, errno, "cannot write %s", path);
    return 0;
}

const char *json_text_at(const json_t *object, const char *key) {
    return text_or(json_string_value(json_object_get(object, key)), "");
}

bool json_flag_at(const json_t *object, const char *key) {
    return json_is_true(json_object_get(object, key));
}

json_int_t json_number_at(const json_t *object, const char *key) {
    return json_integer_value(json_object_get(object, key));
}

json_t *cli_json_text(const char *text) {
    if (!text)
        return json_null();
    if (utf8_is_valid(text))
        return must(json_string(text));
    auto_free char *escaped = must(text_escape(text));
    return must(json_string(escaped));
}

void cli_json_append_text(json_t *array, const char *text) {
    must_succeed(json_array_append_new(array, cli_json_text(text)));
}

void cli_print_json(const json_t *document) {
    json_dumpf(document, stdout, JSON_INDENT(2) | JSON_ENCODE_ANY);
    putchar('\n');
}
