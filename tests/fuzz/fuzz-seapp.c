/* seapp_contexts. The first line is also the seinfo and the name of the apps that are looked up. */
#include "common/text.h"
#include "tests/fuzz/fuzz.h"
#include "zygote/seapp/seapp.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const uid_t uids[] = {10057, 1020003, 99001};
    AUTO_DONE(text_file_done) TextFile file = {0};
    AUTO(seapp_free) Seapp *seapp = NULL;
    Error error;

    if (text_file_decode("seapp_contexts", data, size, &file, &error) < 0)
        return 0;
    auto_free char *seinfo = strndup(file.text + (file.text[0] == '#'), strcspn(file.text, "\n"));
    REQUIRE(seinfo, "out of memory");
    seinfo[strcspn(seinfo, "\n")] = '\0';
    if (seapp_parse(&file, &seapp, &error) < 0) {
        REQUIRE(text_after(error.text, "seapp_contexts:"), error.text);
        return 0;
    }

    for (size_t i = 0; i < ARRAY_SIZE(uids); i++) {
        const SeappQuery query = {uids[i], i == 1, seinfo, i == 2 ? NULL : seinfo};
        auto_free char *label = NULL;
        if (seapp_lookup(seapp, &query, "u:r:zygote:s0", &label, &error) >= 0)
            REQUIRE(text_after(label, "u:r:"), label);
    }
    return 0;
}
