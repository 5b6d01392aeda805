/* fuzz-NAME FILE...: gives each file to the target once. */
#include "common/fs.h"
#include "tests/fuzz/fuzz.h"

#define INPUT_SIZE_MAX ((size_t)4 << 20)

int main(int argc, char **argv) {
    for (int i = 1; i < argc; i++) {
        auto_free char *bytes = NULL;
        size_t size = 0;
        REQUIRE(file_read(AT_FDCWD, argv[i], INPUT_SIZE_MAX, &bytes, &size) >= 0, argv[i]);

        /* Without the NUL at its end, so that a sanitizer sees a read past the input. */
        auto_free uint8_t *exact = malloc(MAX(size, 1));
        REQUIRE(exact, "out of memory");
        dprintf(STDOUT_FILENO, "%s\n", argv[i]);
        LLVMFuzzerTestOneInput(memcpy(exact, bytes, size), size);
    }
    return 0;
}
