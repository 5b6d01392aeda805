#include "supervisor/host/store/likeness.h"

#include "common/text.h"

#define DIGITS "0123456789"
#define BLANKS " \t"

static const char *line_at(const json_t *lines, size_t index) {
    return text_or(json_string_value(json_array_get(lines, index)), "");
}

/* A line of a thread's stack without what differs from run to run, or NULL if that is all of it. */
static const char *lasting_part(const char *line) {
    if (strstr(line, "File \""))
        return line;
    return strstr(line, "+0x") ? strchr(line, '(') : NULL;
}

/* The frames of the crashing or main thread, which is the first. */
typedef struct Frames {
    const json_t *lines;
    size_t at;
} Frames;

static Frames frames_of(const json_t *record) {
    Frames frames = {json_object_get(record, "backtrace")};

    while (frames.at < json_array_size(frames.lines) &&
           !text_after(line_at(frames.lines, frames.at), "thread "))
        frames.at++;
    return frames;
}

/* NULL after the last. */
static const char *next_frame(Frames *frames) {
    for (const char *line; (line = line_at(frames->lines, ++frames->at))[0] == ' ';)
        if (lasting_part(line))
            return lasting_part(line);
    return NULL;
}

static bool have_one_stack(Frames a, Frames b) {
    for (const char *frame; (frame = next_frame(&a));)
        if (!text_equal(frame, next_frame(&b)))
            return false;
    return !next_frame(&b);
}

/* Words with a digit are passed over, as times, pids and addresses. */
static size_t next_word(const char **text) {
    for (;;) {
        *text += strspn(*text, BLANKS);
        size_t length = strcspn(*text, BLANKS);
        if (strcspn(*text, DIGITS) >= length)
            return length;
        *text += length;
    }
}

static const char *last_line(const json_t *record) {
    const json_t *lines = json_object_get(record, "last_lines");
    return line_at(lines, json_array_size(lines) - 1);
}

static bool say_the_same(const char *a, const char *b) {
    for (size_t length;; a += length, b += length) {
        length = next_word(&a);
        if (next_word(&b) != length || strncmp(a, b, length) != 0)
            return false;
        if (length == 0)
            return true;
    }
}

static bool agree_on(const json_t *a, const json_t *b, const char *key) {
    return text_equal(crash_text(a, key), crash_text(b, key));
}

bool crashes_are_alike(const json_t *a, const json_t *b) {
    const char *kind = crash_text(a, "kind");

    if (!agree_on(a, b, "kind") || !have_one_stack(frames_of(a), frames_of(b)))
        return false;
    /* The others are ended from outside, so neither the end nor the last line tells them apart. */
    if (!text_equal(kind, "crash") && !text_equal(kind, "failed-start"))
        return true;
    if (!agree_on(a, b, "signal") || crash_number(a, "status") != crash_number(b, "status"))
        return false;
    /* A program that gives up says why. */
    bool gave_up = !json_object_get(a, "signal") || text_equal(crash_text(a, "signal"), "SIGABRT");
    return !gave_up || say_the_same(last_line(a), last_line(b));
}
