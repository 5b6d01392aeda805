/* The .rc importer. Whatever text it is given, the result is a valid configuration. */
#include "tests/fuzz/fuzz.h"
#include "zygotectl/rc/import.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    AUTO_DONE(rc_files_done) RcFiles files = {0};
    RcImport result;
    Error error;

    REQUIRE(properties_assign(&files.properties, "set=${a} b", &error) >= 0, error.text);
    /* No file can be beside this one, so imports find nothing. */
    if (rc_files_add_text(&files, "/dev/null/a.rc", (const char *)data, size, &error) < 0)
        return 0;
    REQUIRE(rc_import(&files, size % 2 == 1, &result, &error) >= 0, error.text);
    free(result.yaml);

    VECTOR_FOREACH(const RcLine, first, &files.first_lines)
        for (const RcLine *line = first; line; line = line->next)
            REQUIRE(!line->lost || line->shown, line->text);
    return 0;
}
