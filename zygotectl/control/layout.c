#include "zygotectl/control/layout.h"

#include <sys/ioctl.h>

#include "common/text.h"

#define COLUMNS_DEFAULT 80
#define COLUMNS_MIN 40
#define QUOTE_SIZE_MAX 48

static int columns(void) {
    struct winsize size;

    if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) < 0 || size.ws_col == 0)
        return COLUMNS_DEFAULT;
    return MAX(size.ws_col, COLUMNS_MIN);
}

static int width_of(const char *text, size_t size) {
    int width = 0;

    for (size_t i = 0; i < size; i++)
        width += (text[i] & 0xc0) != 0x80;
    return width;
}

int layout_width(const char *text) {
    return width_of(text, strlen(text));
}

static size_t word_size(const char *text) {
    const char *closing = text[0] == '\'' ? strchr(text + 1, '\'') : NULL;
    size_t quoted = closing && closing - text < QUOTE_SIZE_MAX ? (size_t)(closing - text) : 0;

    return quoted + strcspn(text + quoted, " ");
}

void layout_finish_line(int used, const char *indent, Colour colour, const char *format, ...) {
    auto_free char *text = must(text_format_rest(format));
    int limit = columns();
    int margin = layout_width(indent);

    fputs(cli_colour(colour), stdout);
    for (const char *at = text; *at != '\0';) {
        size_t gap = strspn(at, " ");
        size_t size = gap + word_size(at + gap);
        if (used > margin && used + width_of(at, size) > limit) {
            printf("%s\n%s%s", cli_colour(COLOUR_RESET), indent, cli_colour(colour));
            used = margin;
            at += gap;
            size -= gap;
        }
        printf("%.*s", (int)size, at);
        used += width_of(at, size);
        at += size;
    }
    printf("%s\n", cli_colour(COLOUR_RESET));
}

void layout_print_cascade(const char *indent, const json_t *members) {
    auto_free char *deeper = must(text_format("%s    ", indent));

    /* They come breadth first, so those that one has brought in are together. */
    for (size_t i = 1; i < json_array_size(members);) {
        const char *parent = json_text_at(json_array_get(members, i), "because_of");
        AUTO_DONE(strv_builder_done) StrvBuilder names = {0};

        for (const json_t *member; (member = json_array_get(members, i)) &&
                                   text_equal(json_text_at(member, "because_of"), parent);
             i++)
            strv_add(&names, json_text_at(member, "service"));
        auto_free char *list = must_join(&names, ", ");
        fputs(indent, stdout);
        layout_finish_line(layout_width(indent), deeper, COLOUR_RESET, "%s -> %s", parent, list);
    }
}
