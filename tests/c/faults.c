#include "faults.h"

#include <errno.h>
#include <jansson.h>

#include "support.h"

static _Atomic long countdown = -1, alive; /* helper threads allocate too */
static const char *_Atomic failed;
static bb_opencl real;

static bool fails(const char *name) {
    if (countdown < 0 || countdown-- > 0)
        return false;
    failed = name;
    errno = ENOMEM;
    return true;
}

static void *counted(void *made) {
    alive += made != NULL;
    return made;
}

// NOLINTBEGIN(bugprone-reserved-identifier, bugprone-macro-parentheses): the linker's names, and lists of parameters
void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__real_realloc(void *old, size_t size);
void __real_free(void *block);

void *__wrap_malloc(size_t size) { return fails("malloc") ? NULL : counted(__real_malloc(size)); }

void *__wrap_calloc(size_t count, size_t size) { return fails("calloc") ? NULL : counted(__real_calloc(count, size)); }

void *__wrap_realloc(void *old, size_t size) {
    return !old ? __wrap_malloc(size) : fails("realloc") ? NULL : __real_realloc(old, size);
}

void __wrap_free(void *block) {
    alive -= block != NULL;
    __real_free(block);
}

static void *refused(cl_int *code) {
    if (code)
        *code = CL_OUT_OF_RESOURCES;
    return NULL;
}

/* clang-format off */
#define CALLS(X) \
    X(GetPlatformIDs, (cl_uint a, cl_platform_id *b, cl_uint *c), (a, b, c)) \
    X(GetPlatformInfo, (cl_platform_id a, cl_uint b, size_t c, void *d, size_t *e), (a, b, c, d, e)) \
    X(GetDeviceIDs, (cl_platform_id a, cl_device_type b, cl_uint c, cl_device_id *d, cl_uint *e), (a, b, c, d, e)) \
    X(GetDeviceInfo, (cl_device_id a, cl_uint b, size_t c, void *d, size_t *e), (a, b, c, d, e)) \
    X(BuildProgram, (cl_program a, cl_uint b, const cl_device_id *c, const char *d, void (*e)(cl_program, void *), \
                     void *f), (a, b, c, d, e, f)) \
    X(GetProgramInfo, (cl_program a, cl_uint b, size_t c, void *d, size_t *e), (a, b, c, d, e)) \
    X(GetKernelWorkGroupInfo, (cl_kernel a, cl_device_id b, cl_uint c, size_t d, void *e, size_t *f), \
      (a, b, c, d, e, f)) \
    X(SetKernelArg, (cl_kernel a, cl_uint b, size_t c, const void *d), (a, b, c, d)) \
    X(Flush, (cl_command_queue a), (a)) \
    X(Finish, (cl_command_queue a), (a)) \
    X(EnqueueWriteBuffer, (cl_command_queue a, cl_mem b, cl_bool c, size_t d, size_t e, const void *f, WAITS), \
      (a, b, c, d, e, f, WAITED)) \
    X(EnqueueReadBuffer, (cl_command_queue a, cl_mem b, cl_bool c, size_t d, size_t e, void *f, WAITS), \
      (a, b, c, d, e, f, WAITED)) \
    X(EnqueueUnmapMemObject, (cl_command_queue a, cl_mem b, void *c, WAITS), (a, b, c, WAITED)) \
    X(EnqueueNDRangeKernel, (cl_command_queue a, cl_kernel b, cl_uint c, const size_t *d, const size_t *e, \
                             const size_t *f, WAITS), (a, b, c, d, e, f, WAITED))
#define WAITS cl_uint count, const cl_event *events, cl_event *event
#define WAITED count, events, event

#define MAKERS(X) \
    X(CreateContext, cl_context, (const cl_context_properties *a, cl_uint b, const cl_device_id *c, \
                                  void (*d)(const char *, const void *, size_t, void *), void *e, cl_int *code), \
      (a, b, c, d, e, code)) \
    X(CreateProgramWithSource, cl_program, (cl_context a, cl_uint b, const char **c, const size_t *d, cl_int *code), \
      (a, b, c, d, code)) \
    X(CreateProgramWithBinary, cl_program, (cl_context a, cl_uint b, const cl_device_id *c, const size_t *d, \
                                            const unsigned char **e, cl_int *f, cl_int *code), \
      (a, b, c, d, e, f, code)) \
    X(CreateKernel, cl_kernel, (cl_program a, const char *b, cl_int *code), (a, b, code)) \
    X(CreateCommandQueue, cl_command_queue, (cl_context a, cl_device_id b, cl_bitfield c, cl_int *code), \
      (a, b, c, code)) \
    X(CreateBuffer, cl_mem, (cl_context a, cl_bitfield b, size_t c, void *d, cl_int *code), (a, b, c, d, code))

#define RELEASES(X) \
    X(ReleaseContext, cl_context) X(ReleaseProgram, cl_program) X(ReleaseKernel, cl_kernel) \
    X(ReleaseCommandQueue, cl_command_queue) X(ReleaseMemObject, cl_mem)

#define DEFINE_CALL(name, parameters, arguments) \
    static cl_int name parameters { return fails("cl" #name) ? CL_OUT_OF_RESOURCES : real.name arguments; }
#define DEFINE_MAKER(name, type, parameters, arguments) \
    static type name parameters { return fails("cl" #name) ? refused(code) : counted(real.name arguments); }
#define DEFINE_RELEASE(name, type) \
    static cl_int name(type object) { alive--; return real.name(object); }
#define INSTALL(name, ...) bb_cl.name = name;

CALLS(DEFINE_CALL) MAKERS(DEFINE_MAKER) RELEASES(DEFINE_RELEASE)

static void *EnqueueMapBuffer(cl_command_queue a, cl_mem b, cl_bool c, cl_bitfield d, size_t e, size_t f, WAITS,
                              cl_int *code) {
    return fails("clEnqueueMapBuffer") ? refused(code) : real.EnqueueMapBuffer(a, b, c, d, e, f, WAITED, code);
}

/* As after a GPU's reset: every call succeeds, and only a command's status tells. */
static cl_int GetEventInfo(cl_event a, cl_uint b, size_t c, void *status, size_t *e) {
    const cl_int code = real.GetEventInfo(a, b, c, status, e);
    if (fails("clGetEventInfo"))
        *(cl_int *)status = CL_OUT_OF_RESOURCES;
    return code;
}

/* A device is opened anew after each failure, and PoCL would take a tenth of a second over its program every time. So
 * the first context and program stand for all later ones. */
static cl_context only_context;
static cl_program only_program;
static bb_opencl unshared;
static bool built;

static cl_context shared_context(const cl_context_properties *a, cl_uint b, const cl_device_id *c,
                                 void (*d)(const char *, const void *, size_t, void *), void *e, cl_int *code) {
    *code = CL_SUCCESS;
    return only_context = only_context ? only_context : unshared.CreateContext(a, b, c, d, e, code);
}

static cl_program shared_program(cl_context a, cl_uint b, const char **c, const size_t *d, cl_int *code) {
    *code = CL_SUCCESS;
    return only_program = only_program ? only_program : unshared.CreateProgramWithSource(a, b, c, d, code);
}

static cl_int build_once(cl_program a, cl_uint b, const cl_device_id *c, const char *d, void (*e)(cl_program, void *),
                         void *f) {
    built = built || unshared.BuildProgram(a, b, c, d, e, f) == CL_SUCCESS;
    return built ? CL_SUCCESS : CL_BUILD_PROGRAM_FAILURE;
}

static cl_int keep_context(cl_context context) { return context ? CL_SUCCESS : CL_INVALID_CONTEXT; }
static cl_int keep_program(cl_program program) { return program ? CL_SUCCESS : CL_INVALID_PROGRAM; }

void faults_install(void) {
    CHECK_OK(bb_opencl_load());
    real = unshared = bb_cl;
    real.CreateContext = shared_context, real.CreateProgramWithSource = shared_program, real.BuildProgram = build_once;
    real.ReleaseContext = keep_context, real.ReleaseProgram = keep_program;
    CALLS(INSTALL) MAKERS(INSTALL) RELEASES(INSTALL) INSTALL(EnqueueMapBuffer, ) INSTALL(GetEventInfo, )
    json_set_alloc_funcs(__wrap_malloc, __wrap_free);
}
/* clang-format on */
// NOLINTEND(bugprone-reserved-identifier, bugprone-macro-parentheses)

void faults_arm(long passes) {
    countdown = passes;
    failed = NULL;
}

const char *faults_disarm(void) {
    countdown = -1;
    return failed;
}

long faults_alive(void) { return alive; }
