#include "zygote/protocol/framer.h"

#include <ctype.h>

#define COUNT_DIGITS_MAX 10

static bool is_complete(const Framer *framer) {
    return framer->has_count && framer->n_arguments == framer->expected;
}

static int scan_count(Framer *framer, char byte, bool ends_line, Error *error) {
    if (ends_line && framer->expected > 0) {
        framer->has_count = true;
        return 0;
    }
    if (!isdigit((unsigned char)byte) || ++framer->n_digits > COUNT_DIGITS_MAX)
        return error_set(error, EBADMSG, "a request starts with its number of arguments");
    framer->expected = 10 * framer->expected + (size_t)(byte - '0');
    if (framer->expected > WIRE_ARGUMENTS_MAX)
        return error_set(error, E2BIG, "the request has over %d arguments", WIRE_ARGUMENTS_MAX);
    return 0;
}

static void scan_argument(Framer *framer, char *data, char byte, bool ends_line) {
    if (byte == '\0')
        framer->flaw = "an argument contains a NUL";
    data[framer->size++] = ends_line ? '\0' : byte;
    if (ends_line && ++framer->n_arguments == 1)
        framer->extended = strcmp(data, WIRE_EXTENDED) == 0;

    if (!is_complete(framer) || !framer->extended || framer->flaw)
        return;
    ssize_t size = wire_unescape(data, framer->size);
    if (size < 0)
        framer->flaw = "a backslash must be followed by n, r or another backslash";
    else
        framer->size = (size_t)size;
}

int framer_scan(Framer *framer, Buffer *input, Error *error) {
    while (!is_complete(framer) && framer->scanned < input->size) {
        char byte = input->data[framer->scanned++];
        bool completes_crlf = framer->after_cr && byte == '\n';

        framer->after_cr = byte == '\r';
        if (framer->scanned > WIRE_REQUEST_SIZE_MAX)
            return error_set(error, E2BIG, "the request is over %zu bytes", WIRE_REQUEST_SIZE_MAX);
        if (completes_crlf)
            continue;

        bool ends_line = byte == '\n' || byte == '\r';
        if (framer->has_count) {
            scan_argument(framer, input->data, byte, ends_line);
            continue;
        }
        int r = scan_count(framer, byte, ends_line, error);
        if (r < 0)
            return r;
    }
    if (!is_complete(framer))
        return 0;

    /* Descriptors are matched to a request by its bytes, so it takes its last LF, if here. */
    if (framer->after_cr && framer->scanned < input->size && input->data[framer->scanned] == '\n') {
        framer->scanned++;
        framer->after_cr = false;
    }
    return 1;
}

void framer_next(Framer *framer, Buffer *input) {
    buffer_consume(input, framer->scanned);
    *framer = (Framer){.after_cr = framer->after_cr};
}
