/* SIMD vectors as wide as the processor's, in the notation that GCC and Clang share. A lane is one
   element of such a vector. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* glibc 2.29 gave these two a new version. The old names reach the same code, and with them a
   wheel that is built anywhere loads on the older systems of clusters. */
#if defined(__GLIBC__) && defined(__x86_64__)
__asm__(".symver exp,exp@GLIBC_2.2.5\n.symver log,log@GLIBC_2.2.5");
#endif

#if defined(__AVX512F__)
#define VECTOR_BYTES 64
#elif defined(__AVX2__)
#define VECTOR_BYTES 32
#else
#define VECTOR_BYTES 16
#endif

#define INLINE static inline __attribute__((always_inline))
#define EXPORTED __attribute__((visibility("default")))
#define UNROLLED _Pragma("GCC unroll 16")

typedef ptrdiff_t Index;
typedef double Doubles __attribute__((vector_size(VECTOR_BYTES), may_alias));
typedef int64_t Longs __attribute__((vector_size(VECTOR_BYTES)));
typedef float Floats __attribute__((vector_size(VECTOR_BYTES), may_alias));
typedef int32_t Ints __attribute__((vector_size(VECTOR_BYTES)));

enum {
    LANES = VECTOR_BYTES / 8,
    FLOAT_LANES = VECTOR_BYTES / 4,
    /* Arrays start on a multiple of so many doubles, and are filled up to one with zeros. */
    BLOCK = 8,
    /* Of a product's rows, as many as the registers can sum at once. */
    TILE_ROWS = VECTOR_BYTES == 64 ? 8 : 4,
};

/* The vector that starts at an entry. */
#define AT(entry) (*(Doubles *)&(entry))

INLINE Index least(Index a, Index b) { return a < b ? a : b; }
INLINE Index most(Index a, Index b) { return a > b ? a : b; }
INLINE double larger(double a, double b) { return a > b ? a : b; }
INLINE double smaller(double a, double b) { return a < b ? a : b; }
INLINE Index rounded_up(Index count, Index unit) { return (count + unit - 1) / unit * unit; }
INLINE Index padded(Index count) { return rounded_up(count, BLOCK); }

/* The sum of the lanes. */
INLINE double total(Doubles x) {
#if VECTOR_BYTES == 64
    typedef double Half __attribute__((vector_size(32)));
    Half half = (Half){x[0], x[1], x[2], x[3]} + (Half){x[4], x[5], x[6], x[7]};
#else
    Doubles half = x;
#endif
    typedef double Pair __attribute__((vector_size(16)));
    Pair pair = {half[0], half[1]};
#if VECTOR_BYTES > 16
    pair += (Pair){half[2], half[3]};
#endif
    return pair[0] + pair[1];
}

/* Both arrays must be padded with zeros past `count`. */
INLINE double dot(const double *a, const double *b, Index count) {
    Doubles sum = {0};
    for (Index j = 0; j < count; j += LANES) sum += AT(a[j]) * AT(b[j]);
    return total(sum);
}

/* Lane by lane, `holds` ? `then` : `otherwise`. A comparison gives -1 where it holds, and else
   0. */
INLINE Doubles choose(Longs holds, Doubles then, Doubles otherwise) {
    return (Doubles)((holds & (Longs)then) | (~holds & (Longs)otherwise));
}

INLINE Doubles at_least(Doubles x, Doubles floor) { return choose(x > floor, x, floor); }
INLINE Doubles repeated(double x) { return x - (Doubles){0}; }

/* For a vector that was read at index `start` of an array: its lanes from index `end` on become
   0. */
INLINE Doubles zero_past(Doubles x, Index start, Index end) {
    Doubles lanes = {0};
    UNROLLED for (int lane = 0; lane < LANES; lane++) lanes[lane] = lane;
    return (Doubles)((Longs)x & (lanes < (double)(end - start)));
}

/* The first (0) or the second (1) halves of two vectors, interleaved. */
#if defined(__clang__)
#define ZIP(Places, lanes)                                                                         \
    __typeof__(a) zipped = a;                                                                      \
    UNROLLED for (int j = 0; j < lanes; j++) zipped[j] = (j % 2 ? b : a)[(half * lanes + j) / 2];  \
    return zipped
#else
#define ZIP(Places, lanes)                                                                         \
    Places places = {0};                                                                           \
    UNROLLED for (int j = 0; j < lanes; j++) places[j] = j % 2 * lanes + (half * lanes + j) / 2;   \
    return __builtin_shuffle(a, b, places)
#endif
INLINE Doubles zip(Doubles a, Doubles b, int half) { ZIP(Longs, LANES); }
INLINE Floats zip_floats(Floats a, Floats b, int half) { ZIP(Ints, FLOAT_LANES); }

/* Unlike an initialiser, this lets the vectors stay in registers. */
INLINE void clear(Doubles x[LANES]) { UNROLLED for (int j = 0; j < LANES; j++) x[j] = (Doubles){0}; }

INLINE void fold(Doubles *x, int count) {
    UNROLLED for (int j = 0; j < count; j++)
        x[j] = zip(x[j], x[j + count], 0) + zip(x[j], x[j + count], 1);
}

/* Lane j of the result is the sum of the lanes of x[j]. Overwrites x. */
INLINE Doubles totals(Doubles x[LANES]) {
    fold(x, LANES / 2), fold(x, LANES / 4), fold(x, LANES / 8);
    return x[0];
}

/* Transposes a square of vectors in place. */
#define TRANSPOSE(x, lanes, zipper)                                                               \
    UNROLLED for (int round = 0; round < __builtin_ctz(lanes); round++) {                          \
        __typeof__(x[0]) zipped[lanes];                                                            \
        UNROLLED for (int j = 0; j < lanes; j++)                                                   \
            zipped[j] = zipper(x[j / 2], x[(j + lanes) / 2], j % 2);                               \
        UNROLLED for (int j = 0; j < lanes; j++) x[j] = zipped[j];                                 \
    }
INLINE void transpose_lanes(Doubles x[LANES]) { TRANSPOSE(x, LANES, zip) }
INLINE void transpose_floats(Floats x[FLOAT_LANES]) { TRANSPOSE(x, FLOAT_LANES, zip_floats) }
