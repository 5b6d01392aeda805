/* warm-up.so: a parked child loads it, so that the dynamic linker is ready for the real target. */
#include <unistd.h>

pid_t zygote_warm_up(void);

/* Never called. It gives the linker a symbol to export and one to look up. */
pid_t zygote_warm_up(void) {
    return getpid();
}
