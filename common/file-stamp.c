#include "common/file-stamp.h"

#include <sys/stat.h>

#include "common/text.h"

char *file_stamp(const char *path) {
    struct stat file;

    if (stat(path, &file) < 0)
        return NULL;
    return text_format("%ju.%jd.%jd.%ld %s", (uintmax_t)file.st_ino, (intmax_t)file.st_size,
                       (intmax_t)file.st_mtim.tv_sec, (long)file.st_mtim.tv_nsec, path);
}

char *file_stamp_or_absence(const char *path) {
    char *stamp = file_stamp(path);
    return stamp || (errno != ENOENT && errno != ENOTDIR) ? stamp : text_format("absent %s", path);
}

const char *file_stamp_path(const char *stamp) {
    const char *space = strchr(stamp, ' ');
    return space ? space + 1 : stamp;
}

bool file_stamp_is_current(const char *stamp) {
    auto_free char *now = file_stamp_or_absence(file_stamp_path(stamp));
    return text_equal(stamp, now);
}
