/* The bytes on a zygote's socket, for both of its ends. docs/protocol.md describes them. */
#pragma once

#include "libzygote/buffer.h"

#define WIRE_REQUEST_SIZE_MAX ((size_t)2 << 20)
#define WIRE_ARGUMENTS_MAX 65536
#define WIRE_STDIO_FDS 3
#define WIRE_REQUEST_FDS_MAX 32

/* As a request's first argument: the rest are escaped, and the zygote answers in records. */
#define WIRE_EXTENDED "--extended"

int wire_append_int32(Buffer *buffer, int32_t value);
/* An extended request with these options and this command. -E2BIG past the limits. */
int wire_append_request(Buffer *buffer, char *const *options, char *const *argv);
/* Undoes the escaping of NUL-terminated arguments, in place. Returns their new size. */
ssize_t wire_unescape(char *data, size_t size);

typedef enum RecordKind {
    RECORD_STARTED = 1,    /* value: 1 if wrapped. A pidfd comes with it. */
    RECORD_FAILED = 2,     /* value: an errno. The request was refused, or specialisation failed. */
    RECORD_UNRUNNABLE = 3, /* value: an errno. The target is missing or cannot be run. */
    RECORD_OTHER_ABI = 4,  /* This zygote lacks the ABI that was required. */
    RECORD_STATUS = 5,     /* value: as from waitpid(). The app stopped, continued or ended. */
    RECORD_WAY = 6,        /* value: WAY_ flags. text: a reason or none, a space, an explanation. */
} RecordKind;

#define WAY_PRELOADED (1 << 0)
#define WAY_CURABLE (1 << 1)
#define WAY_REASON_MAX 31

#define RECORD_TEXT_MAX 4096

typedef struct Record {
    int32_t pid;
    int32_t kind;
    int32_t value;
    const char *text; /* without a NUL */
    size_t text_size;
} Record;

int wire_append_record(Buffer *buffer, const Record *record);
/* The size of the first record, which borrows from the buffer, or 0 if it is not complete. */
int wire_parse_record(const Buffer *buffer, Record *ret);
