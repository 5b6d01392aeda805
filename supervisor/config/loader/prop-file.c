#include "supervisor/config/loader/prop-file.h"

#include "common/text-file.h"
#include "common/text.h"
#include "supervisor/config/location.h"

#define BLANKS " \t"

static char *trim(char *text) {
    text += strspn(text, BLANKS);
    for (size_t end = strlen(text); end > 0 && strchr(BLANKS, text[end - 1]);)
        text[--end] = '\0';
    return text;
}

static int parse_line(char *line, Properties *properties, Error *error) {
    if (line[0] == '\0' || line[0] == '#')
        return 0;

    char *sign = strchr(line, '=');
    if (!sign && text_after(line, "import "))
        return error_set(error, EINVAL, "import is not read here; list the file in property-files");
    if (!sign)
        return error_set(error, EINVAL, "'%.200s' is not NAME=VALUE", line);

    bool only_if_unset = sign > line && sign[-1] == '?';
    sign[only_if_unset ? -1 : 0] = '\0';
    const char *name = trim(line);
    if (only_if_unset && properties_get(properties, name))
        return 0;
    return properties_set(properties, name, trim(sign + 1), error);
}

int prop_file_read(const char *path, Properties *properties, Error *error) {
    AUTO_DONE(text_file_done) TextFile file = {0};
    int r = text_file_read(path, PROP_FILE_SIZE_MAX, &file, error);
    if (r < 0)
        return r;

    for (char *line; (line = text_file_next_line(&file));) {
        Location location = {path, file.line, 1 + strspn(line, BLANKS)};
        r = parse_line(trim(line), properties, error);
        if (r < 0)
            return error_locate(error, r, location);
    }
    return 0;
}
