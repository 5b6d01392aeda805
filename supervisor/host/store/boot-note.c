#include "supervisor/host/store/boot-note.h"

#include <jansson.h>

#include "common/fs.h"
#include "common/text.h"

#define FORMAT_VERSION 1
#define FILE_SIZE_MAX ((size_t)64 << 10)

static char *copy(const char *text) {
    return text ? text_escape(text) : NULL;
}

int boot_note_parse(const char *text, size_t size, BootNote *ret, Error *error) {
    const char *boot_id, *reason = NULL, *service = NULL, *why = NULL, *before = NULL;
    json_int_t version, crash = 0;
    json_error_t problem;
    int stopped;

    AUTO(json_decref) json_t *root = json_loadb(text, size, JSON_REJECT_DUPLICATES, &problem);
    if (!root || json_unpack_ex(root, &problem, 0, "{s:I}", "version", &version) < 0)
        return error_set(error, EBADMSG, "%s", problem.text);
    if (version != FORMAT_VERSION)
        return error_set(error, EBADMSG, "its format is version %jd, and this release reads %d",
                         (intmax_t)version, FORMAT_VERSION);
    if (json_unpack_ex(root, &problem, 0, "{s:s, s:b, s?s, s?s, s?s, s?I, s?s}", "boot_id",
                       &boot_id, "stopped", &stopped, "reason", &reason, "reboot_for", &service,
                       "reboot_reason", &why, "crash", &crash, "boot_before", &before) < 0)
        return error_set(error, EBADMSG, "%s", problem.text);
    *ret = (BootNote){copy(boot_id),           stopped,     copy(reason), copy(service), copy(why),
                      (uint64_t)MAX(crash, 0), copy(before)};
    return 0;
}

int boot_note_read(const char *path, BootNote *ret, Error *error) {
    auto_free char *text = NULL;
    size_t size;

    int r = file_read(AT_FDCWD, path, FILE_SIZE_MAX, &text, &size);
    if (r < 0)
        return error_set(error, r == -ENOTDIR ? ENOENT : r, "%s", strerror(-r));
    return boot_note_parse(text, size, ret, error);
}

static json_t *optional_text(const char *text) {
    auto_free char *escaped = copy(text);
    return json_string(escaped);
}

int boot_note_write(const char *path, const BootNote *note, Error *error) {
    AUTO(json_decref)
    json_t *root =
        json_pack("{s:i, s:s, s:b, s:o*, s:o*, s:o*, s:I, s:o*}", "version", FORMAT_VERSION,
                  "boot_id", text_or(note->boot_id, ""), "stopped", note->stopped, "reason",
                  optional_text(note->reason), "reboot_for", optional_text(note->reboot_for),
                  "reboot_reason", optional_text(note->reboot_reason), "crash",
                  (json_int_t)note->crash, "boot_before", optional_text(note->boot_before));
    auto_free char *text = json_dumps(root, JSON_INDENT(2));

    int r = text ? file_replace(path, text, strlen(text), 0600) : -ENOMEM;
    return r < 0 ? error_errno(error, r, "cannot write %s", path) : 0;
}

void boot_note_done(BootNote *note) {
    free(note->boot_id);
    free(note->reason);
    free(note->reboot_for);
    free(note->reboot_reason);
    free(note->boot_before);
    *note = (BootNote){0};
}

const char *boot_note_ending(const BootNote *note) {
    if (note->reboot_for)
        return "reboot";
    return note->stopped ? "clean" : "unclean";
}

char *boot_note_describe(const BootNote *note) {
    char pointer[64] = "";

    if (!note->reboot_for && note->stopped)
        return text_format("stopped cleanly (%s)", text_or(note->reason, "no reason was given"));
    if (!note->reboot_for)
        return strdup("ended uncleanly");
    if (note->crash > 0)
        snprintf(pointer, sizeof(pointer), "; see 'zygotectl crashes %ju'", (uintmax_t)note->crash);
    return text_format("a reboot was asked for by %s, which %s%s%s", note->reboot_for,
                       text_or(note->reboot_reason, "crashed"),
                       note->stopped ? "" : "; no orderly shutdown followed", pointer);
}
