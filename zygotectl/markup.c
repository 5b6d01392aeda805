#include "zygotectl/markup.h"

#include <stdarg.h>

#include "common/text.h"
#include "zygotectl/cli.h"

static PRINTF(1, 0) char *format_printable(const char *format, va_list arguments) {
    auto_free char *text = NULL;
    must_succeed(vasprintf(&text, format, arguments));
    return must(text_escape(text));
}

void xml_printf(FILE *out, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    auto_free char *text = format_printable(format, arguments);
    va_end(arguments);

    for (const char *at = text; *at; at++)
        if (strchr("<>&\"'", *at))
            fprintf(out, "&#%d;", *at);
        else
            fputc(*at, out);
}

void plain_printf(FILE *out, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    auto_free char *text = format_printable(format, arguments);
    va_end(arguments);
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
