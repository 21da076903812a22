#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): for the affinity and the stack's bounds */
#include "platform/threads.h"

#include <pthread.h>
#include <stdint.h>

typedef struct {
    uintptr_t low, high;
} stack_bounds;

#if defined(_WIN32)
#define WIN32_LEAN_AND_MEAN
#include <windows.h>

size_t bb_usable_cores(void) {
    DWORD_PTR own, all;
    return GetProcessAffinityMask(GetCurrentProcess(), &own, &all) && own ? (size_t)__builtin_popcountll(own) : 1;
}

static stack_bounds own_stack(void) {
    MEMORY_BASIC_INFORMATION region;
    if (!VirtualQuery(__builtin_frame_address(0), &region, sizeof region))
        return (stack_bounds){0, 1};
    return (stack_bounds){(uintptr_t)region.AllocationBase, (uintptr_t)region.BaseAddress + region.RegionSize};
}

static bool create(pthread_t *thread, const pthread_attr_t *attributes, void *(*routine)(void *)) {
    static const wchar_t within_library;
    HMODULE library;
    GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_PIN | GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS, &within_library,
                       &library);
    return pthread_create(thread, attributes, routine, NULL) == 0;
}
#else
#include <sched.h>
#include <signal.h>
#include <unistd.h>

#ifdef __APPLE__
size_t bb_usable_cores(void) {
    const long cores = sysconf(_SC_NPROCESSORS_ONLN);
    return cores > 0 ? (size_t)cores : 1;
}

static stack_bounds own_stack(void) {
    const uintptr_t high = (uintptr_t)pthread_get_stackaddr_np(pthread_self());
    return (stack_bounds){high - pthread_get_stacksize_np(pthread_self()), high};
}
#else
size_t bb_usable_cores(void) {
    cpu_set_t cores[8]; /* one holds 1,024, and the call fails unless all that are possible fit: Linux allows 8,192 */
    return sched_getaffinity(0, sizeof cores, cores) == 0 ? (size_t)CPU_COUNT_S(sizeof cores, cores) : 1;
}

static stack_bounds own_stack(void) {
    pthread_attr_t attributes;
    void *low = NULL;
    size_t size = 1;
    if (pthread_getattr_np(pthread_self(), &attributes) == 0) {
        pthread_attr_getstack(&attributes, &low, &size);
        pthread_attr_destroy(&attributes);
    }
    return (stack_bounds){(uintptr_t)low, (uintptr_t)low + size};
}
#endif

/* The linker's `nodelete` keeps the library loaded. A new thread takes its creator's signal mask. */
static bool create(pthread_t *thread, const pthread_attr_t *attributes, void *(*routine)(void *)) {
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    const bool started = pthread_create(thread, attributes, routine, NULL) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return started;
}
#endif

bool bb_thread_start(void *(*routine)(void *), size_t stack_bytes) {
    pthread_t thread;
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes) != 0)
        return false;
    pthread_attr_setstacksize(&attributes, stack_bytes);
    pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
    const bool started = create(&thread, &attributes, routine);
    pthread_attr_destroy(&attributes);
    return started;
}

size_t bb_stack_room(void) {
    static _Thread_local stack_bounds stack;
    const uintptr_t here = (uintptr_t)__builtin_frame_address(0);
    if (!stack.high)
        stack = own_stack();
    return here > stack.low && here < stack.high ? here - stack.low : 0;
}
