/* The smallest app. Try: zygotectl run --abi 32 hello.so */
#include <stdio.h>
#include <unistd.h>

int main(int argc, char **argv) {
    printf("Hello from a %zu-bit app: pointer size %zu, pid %d, uid %u, forked by %d\n",
           8 * sizeof(void *), sizeof(void *), getpid(), getuid(), getppid());
    return 0;
}
