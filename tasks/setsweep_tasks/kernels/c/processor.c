/* The library is built once for each kind of processor. Any build says which will run. */
#include "vectors.h"

/* A place in building.VARIANTS. */
#if defined(__x86_64__)
__attribute__((target("no-avx"))) /* so that it runs on processors that the rest does not */
#endif
EXPORTED int best_variant(void) {
#if defined(__x86_64__)
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return 0;
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") ? 2 : 1;
#else
    return 0;
#endif
}
