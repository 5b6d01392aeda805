#include "zygote/crash/signal-stack.h"

#include <pthread.h>
#include <signal.h>
#include <sys/mman.h>

#include "common/cleanup.h"

/* Only addresses, until a signal comes. A program's handlers with SA_ONSTACK run here too. */
#define MAPPING_SIZE ((size_t)256 << 10)

/* It lies at the top of its mapping. A guard page is at the bottom. */
struct SignalStack {
    ThreadMain *run;
    void *argument;
};

static pthread_key_t key;
static bool has_key;

static char *mapping_of(SignalStack *stack) {
    return (char *)(stack + 1) - MAPPING_SIZE;
}

SignalStack *signal_stack_new(ThreadMain *run, void *argument) {
    const int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_STACK;

    char *mapping = has_key ? mmap(NULL, MAPPING_SIZE, PROT_READ | PROT_WRITE, flags, -1, 0) : NULL;
    if (!mapping || mapping == MAP_FAILED)
        return NULL;
    (void)mprotect(mapping, (size_t)getpagesize(), PROT_NONE);
    SignalStack *stack = (SignalStack *)(mapping + MAPPING_SIZE) - 1;
    *stack = (SignalStack){run, argument};
    return stack;
}

void signal_stack_free(SignalStack *stack) {
    (void)munmap(mapping_of(stack), MAPPING_SIZE);
}

static void take_on(SignalStack *stack) {
    stack_t area = {.ss_sp = mapping_of(stack), .ss_size = MAPPING_SIZE - sizeof(*stack)};
    stack_t present;

    if (sigaltstack(NULL, &present) == 0 && present.ss_flags & SS_DISABLE)
        (void)sigaltstack(&area, NULL);
}

static void on_thread_end(void *stack) {
    stack_t present;

    if (sigaltstack(NULL, &present) == 0 &&
        (present.ss_sp != mapping_of(stack) ||
         sigaltstack(&(stack_t){.ss_flags = SS_DISABLE}, NULL) == 0))
        signal_stack_free(stack);
}

void *signal_stack_run_thread(void *stack) {
    SignalStack start = *(SignalStack *)stack;

    if (pthread_setspecific(key, stack) == 0)
        take_on(stack);
    else
        signal_stack_free(stack);
    return start.run(start.argument);
}

void signal_stacks_init(void) {
    has_key = pthread_key_create(&key, on_thread_end) == 0;
    SignalStack *stack = signal_stack_new(NULL, NULL);
    if (stack)
        take_on(stack);
}
