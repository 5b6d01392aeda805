#include "supervisor/crash/directory.h"

#include <sys/stat.h>

#include "common/fs.h"
#include "common/log.h"
#include "common/text.h"

#define SUFFIX ".json"
#define STAGED_SUFFIX SUFFIX ".new"
/* A later release may add fields. */
#define FILE_SIZE_MAX (4 * CRASH_SIZE_MAX)

/* 0 if that is not the name of such a file. */
static uint64_t id_in_name(const char *name, const char *suffix) {
    char *end;

    if (name[0] < '1' || name[0] > '9')
        return 0;
    uint64_t id = strtoull(name, &end, 10);
    return id <= CRASH_ID_MAX && text_equal(end, suffix) ? id : 0;
}

static char *path_of(const char *directory, uint64_t id) {
    return text_format("%s/%ju" SUFFIX, directory, (uintmax_t)id);
}

static int read_record(int directory_fd, const char *name, json_t **ret, Error *error) {
    AUTO(json_decref) json_t *record = NULL;
    auto_free char *text = NULL;
    size_t size = 0;

    /* Or a FIFO would hold up the boot. */
    auto_close int fd = openat(directory_fd, name, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    int r = fd < 0 ? -errno : fd_read_all(fd, FILE_SIZE_MAX, &text, &size);
    if (r < 0)
        return error_set(error, r, "%s", strerror(-r));
    r = crash_parse(text, size, &record, error);
    if (r < 0)
        return r;
    if (crash_number(record, "id") != id_in_name(name, SUFFIX))
        return error_set(error, EBADMSG, "its id is not the one in its name");
    *ret = TAKE(record);
    return 0;
}

static int insert_in_order(json_t *records, json_t *record) {
    size_t at = json_array_size(records);

    while (at > 0 &&
           crash_number(json_array_get(records, at - 1), "id") > crash_number(record, "id"))
        at--;
    return json_array_insert(records, at, record);
}

int crash_directory_read(const char *path, json_t **ret, uint64_t *ret_last_id, Error *error) {
    AUTO(json_decref) json_t *records = json_array();
    auto_closedir DIR *directory = opendir(path);
    uint64_t last_id = 0;

    if (!directory && errno != ENOENT && errno != ENOTDIR)
        return error_errno(error, errno, "cannot read %s", path);
    if (!records)
        return error_oom(error);
    for (struct dirent *entry; directory && (entry = readdir(directory));) {
        AUTO(json_decref) json_t *record = NULL;
        uint64_t id = id_in_name(entry->d_name, SUFFIX);
        Error why;

        if (id == 0)
            continue;
        last_id = MAX(last_id, id);
        int r = read_record(dirfd(directory), entry->d_name, &record, &why);
        /* A running supervisor removes old records to make room. */
        if (r == -ENOENT && entry->d_type != DT_LNK)
            continue;
        if (r < 0)
            log_warning("%s/%s cannot be read as a crash record, and is left as it is: %s", path,
                        entry->d_name, why.text);
        else if (insert_in_order(records, record) < 0)
            return error_oom(error);
    }
    *ret = TAKE(records);
    *ret_last_id = last_id;
    return 0;
}

int crash_directory_write(const char *path, const json_t *record, Error *error) {
    auto_free char *file = path_of(path, crash_number(record, "id"));
    auto_free char *text = crash_format(record);

    if (!file || !text)
        return error_oom(error);
    int r = file_replace(file, text, strlen(text), 0600);
    return r < 0 ? error_errno(error, r, "cannot write %s", file) : 0;
}

void crash_directory_remove(const char *path, uint64_t id) {
    auto_free char *file = path_of(path, id);

    if (file)
        (void)unlink(file);
}

int crash_directory_prepare(const char *path, Error *error) {
    if (mkdir(path, 0700) < 0 && errno != EEXIST)
        return error_errno(error, errno, "cannot create %s", path);

    auto_closedir DIR *directory = opendir(path);
    for (struct dirent *entry; directory && (entry = readdir(directory));)
        if (id_in_name(entry->d_name, STAGED_SUFFIX) > 0)
            (void)unlinkat(dirfd(directory), entry->d_name, 0);
    return 0;
}
