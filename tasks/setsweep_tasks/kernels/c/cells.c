/* Cuts lines of text into cells, and finds the cells that are equal. A file of sets repeats a few
   thousand ids a million times, and Python then needs a string only for each distinct one. */
#include <string.h>

#include "vectors.h"

enum { MOST_PROBES = 8 };

/* `text` is whole lines, each ending in a line feed. Writes each cell's number to `codes`, each
   line's count of cells to `widths`, and the cell of each number to `distinct`, ended by a line
   feed; gives the length of that. `slots`, a power of 2 of them, start as 0. A cell that finds no
   slot gets a new number each time, so no text is slow. `starts` is scratch for each number. */
EXPORTED int cut_cells(const unsigned char *text, int64_t length, int delimiter, int32_t *slots,
                           int64_t slot_count, int64_t *starts, int32_t *codes, int64_t *widths,
                           unsigned char *distinct) {
    int32_t numbers = 0;
    starts[0] = 0;
    for (Index start = 0, end = 0; start < length; start = ++end) {
        uint32_t hash = 2166136261u; /* FNV-1a */
        for (; text[end] != delimiter && text[end] != '\n'; end++)
            hash = (hash ^ text[end]) * 16777619u;
        const Index size = end - start;
        int32_t number = numbers;
        for (int probe = 0; probe < MOST_PROBES && number == numbers; probe++) {
            int32_t *slot = &slots[((hash ^ hash >> 15) + probe) & (slot_count - 1)];
            const int32_t known = *slot - 1;
            if (known < 0) {
                *slot = numbers + 1;
                break;
            }
            if (starts[known + 1] - starts[known] == size + 1 &&
                !memcmp(distinct + starts[known], text + start, size))
                number = known;
        }
        if (number == numbers) {
            memcpy(distinct + starts[number], text + start, size);
            distinct[starts[number] + size] = '\n';
            starts[++numbers] = starts[number] + size + 1;
        }
        *codes++ = number, ++*widths;
        widths += text[end] == '\n';
    }
    return starts[numbers];
}
