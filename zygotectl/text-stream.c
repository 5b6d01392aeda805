#include "zygotectl/text-stream.h"

#include "common/vector.h"
#include "zygotectl/cli.h"

typedef struct Sink {
    char **text;
    size_t *size;
    size_t capacity;
} Sink;

static ssize_t append(void *cookie, const char *bytes, size_t count) {
    Sink *sink = cookie;

    must_succeed(array_reserve(sink->text, &sink->capacity, *sink->size + count + 1, 1));
    memcpy(*sink->text + *sink->size, bytes, count);
    *sink->size += count;
    (*sink->text)[*sink->size] = '\0';
    return (ssize_t)count;
}

static int release(void *cookie) {
    free(cookie);
    return 0;
}

FILE *text_stream_open(char **text, size_t *size) {
    Sink *sink = must(malloc(sizeof(*sink)));

    *sink = (Sink){text, size};
    *text = NULL;
    *size = 0;
    (void)append(sink, "", 0);
    return must(fopencookie(sink, "w", (cookie_io_functions_t){.write = append, .close = release}));
}
