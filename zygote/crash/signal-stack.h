/* A stack for signals in each thread, without which no handler can run after an overflow. */
#pragma once

typedef void *ThreadMain(void *argument);
typedef struct SignalStack SignalStack;

/* Gives the calling thread its own. */
void signal_stacks_init(void);

/* For a thread that is yet to be made. NULL if there is no room, and then it does without. */
SignalStack *signal_stack_new(ThreadMain *run, void *argument);
void signal_stack_free(SignalStack *stack);
/* The new thread's start. It takes the stack on until it ends, and goes on with "run". */
void *signal_stack_run_thread(void *stack);
