#include "zygote/runtimes/java/class-list.h"

#include "common/text-file.h"
#include "common/text.h"

/* Android writes java.lang.String and lists arrays too. HotSpot writes java/lang/String, may add
 * an id, and has lines of its own that start with @. */
int class_list_read(const char *path, StrvBuilder *lines, Error *error) {
    AUTO_DONE(text_file_done) TextFile file = {};
    int r = text_file_read(path, TEXT_FILE_SIZE_MAX, &file, error);
    if (r < 0)
        return r;

    for (char *entry; (entry = text_file_next_entry(&file));) {
        if (entry[0] == '@') {
            strv_add(lines, entry);
            continue;
        }
        char *name = text_next_word(&entry);
        const char *more = text_next_word(&entry);
        if (more && !text_equal(more, "id:"))
            return text_file_error(&file, error, "expected one class name on a line");
        for (char *dot = name; (dot = strchr(dot, '.'));)
            *dot = '/';
        if (name[0] != '[')
            strv_add(lines, name);
    }
    return 0;
}
