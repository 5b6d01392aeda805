/* What every zygotectl command shares: its arguments, exit statuses, errors and output. */
#pragma once

#include <getopt.h>
#include <jansson.h>

#include "common/error.h"
#include "common/exit-status.h"
#include "common/strv.h"

typedef struct Invocation {
    const char *runtime_dir;
    bool runtime_dir_is_named; /* by --runtime-dir */
    int argc;
    char **argv;       /* from the command's name on, ready for getopt_long() */
    const char *usage; /* what may follow the command's name */
    const char *summary;
} Invocation;

/*
 * The next option's "val", or -1 after the last, with optind at the first operand. It answers
 * --help, and exits with EXIT_USAGE over an unknown option or a missing value. A short option is a
 * letter in "letters", as for getopt(); a leading + there stops at the first operand.
 */
int cli_next_option(const Invocation *invocation, const char *letters,
                    const struct option *options);
/* Exits unless the number of operands is in that range. */
void cli_expect_operands(const Invocation *invocation, int min, int max);

/* Each prints its message and returns the status to exit with. */
int cli_fail(int status, const char *format, ...) PRINTF(2, 3);
int cli_usage_error(const Invocation *invocation, const char *format, ...) PRINTF(2, 3);

/* zygotectl has nothing to lose, so it exits when memory runs out. */
_Noreturn void cli_out_of_memory(void);
#define must(allocation)                    \
    ({                                      \
        __auto_type granted = (allocation); \
        if (!granted)                       \
            cli_out_of_memory();            \
        granted;                            \
    })
/* The same for a call whose only failure is -ENOMEM. */
void must_succeed(int result);
/* The same for a builder: its items, borrowed, or all of them in a new string. */
char **must_items(const StrvBuilder *builder);
char *must_join(const StrvBuilder *builder, const char *separator);

typedef enum Colour {
    COLOUR_RESET,
    COLOUR_BOLD,
    COLOUR_DIM,
    COLOUR_RED,
    COLOUR_GREEN,
    COLOUR_YELLOW,
} Colour;

/* The escape sequence, or "" unless stdout is a terminal and NO_COLOR is unset. */
const char *cli_colour(Colour colour);
/* Other people's text to stdout, with control characters escaped. */
void cli_print_text(const char *text);
/* Whether all has reached a file. "out" is what fopen() gave, even if that is NULL. */
int cli_check_written(FILE *out, const char *path, Error *error);

/* jansson makes AUTO(json_decref) work by itself. */

/* A member of an object, or "" and 0 if it has none. */
const char *json_text_at(const json_t *object, const char *key);
json_int_t json_number_at(const json_t *object, const char *key);
bool json_flag_at(const json_t *object, const char *key);
/* A JSON string from any bytes, or null from NULL. */
json_t *cli_json_text(const char *text);
void cli_json_append_text(json_t *array, const char *text);
/* An indented document and a newline. */
void cli_print_json(const json_t *document);
