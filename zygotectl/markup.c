#include "zygotectl/markup.h"

#include "common/text.h"
#include "zygotectl/cli.h"

void xml_printf(FILE *out, const char *format, ...) {
    auto_free char *raw = must(text_format_rest(format));
    auto_free char *text = must(text_escape(raw));

    for (const char *at = text; *at; at++)
        if (strchr("<>&\"'", *at))
            fprintf(out, "&#%d;", *at);
        else
            fputc(*at, out);
}

void plain_printf(FILE *out, const char *format, ...) {
    auto_free char *raw = must(text_format_rest(format));
    auto_free char *text = must(text_escape(raw));
    fputs(text, out);
}

void print_dot_text(FILE *out, const char *text) {
    auto_free char *printable = must(text_escape(text));

    fputc('"', out);
    for (const char *at = printable; *at; at++) {
        if (*at == '"' || *at == '\\')
            fputc('\\', out);
        fputc(*at, out);
    }
    fputc('"', out);
}
