/* What every part of the program uses: the time, the log and a few small tools. */
#ifndef PROGRAM_H
#define PROGRAM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef int64_t micros;
#define SECOND ((micros)1000000)
#define NEVER INT64_MAX

/* The time since the run began. Only lockstep.c and realtime.c set it. */
extern micros now;

void say(const char *format, ...);
void die(const char *format, ...);
void *allocate(size_t count, size_t size);
/* Reads pairs of digits until there is none or `limit` is reached. Returns the number of bytes. */
size_t from_hex(const char *text, uint8_t *bytes, size_t limit);
/* The rest of `line` if it starts with `word`, or else NULL. */
const char *after(const char *line, const char *word);

static inline micros earlier(micros a, micros b) { return a < b ? a : b; }

void run_lockstep(bool own_scp, bool reusable, micros cycle);
void run_real_time(void);

#endif
