/* Kinds of value that several sections have. */
#include "supervisor/config/sections/sections.h"

int read_timeout(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    usec_t *timeout = slot;
    int r = yaml_read_duration(reader, node, field, timeout);
    if (r >= 0 && *timeout == 0)
        *timeout = USEC_INFINITY;
    return r;
}

int read_absolute_path(YamlReader *reader, const YamlNode *node, const YamlField *field,
                       void *slot) {
    const char **path = slot;
    int r = yaml_read_name(reader, node, field, path);
    if (r >= 0 && (*path)[0] != '/')
        return yaml_refuse(reader, node, field, -EINVAL, *path, "an absolute path");
    return r;
}

int read_absolute_paths(YamlReader *reader, const YamlNode *node, const YamlField *field,
                        void *slot) {
    return yaml_read_array(reader, node, field, read_absolute_path, sizeof(char *), slot, NULL);
}
