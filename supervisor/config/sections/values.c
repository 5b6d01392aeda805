/* Kinds of value that several sections have. */
#include "supervisor/config/sections/sections.h"

int read_timeout(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    usec_t *timeout = slot;
    int r = yaml_read_duration(reader, node, field, timeout);
    if (r >= 0 && *timeout == 0)
        *timeout = USEC_INFINITY;
    return r;
}

int read_interval(YamlReader *reader, const YamlNode *node, const YamlField *field, void *slot) {
    const usec_t *interval = slot;
    usec_t least = (usec_t)field->min;

    int r = yaml_read_duration(reader, node, field, slot);
    if (r >= 0 && (*interval < least || *interval > USEC_PER_DAY))
        return yaml_fail(reader, node, "%s: give a time from %s to 1d", field->key,
                         usec_format(least).text);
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
