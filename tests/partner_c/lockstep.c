/* Lockstep: the time and all input come as lines on standard input. See docs/lockstep.md. */
#define _POSIX_C_SOURCE 200809L
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "control.h"
#include "routes.h"
#include "stub.h"

enum { MAX_LINE = 8192 };

static bool has_own_scp;
static bool is_first_turn;
static uint32_t seed;

/* The lines of input that have not been acted on, one after the other, each with its zero byte. */
static char *inbox;
static size_t inbox_size, inbox_capacity;

static void write_bytes(const char *start, const struct element *to, const uint8_t *bytes, size_t size) {
    static const char digits[] = "0123456789abcdef";
    char hex[2 * MAX_FRAME + 1];
    for (size_t i = 0; i < size; i++) {
        hex[2 * i] = digits[bytes[i] >> 4];
        hex[2 * i + 1] = digits[bytes[i] & 0xF];
    }
    hex[2 * size] = '\0';
    printf("%s %s %s\n", start, hex, to->id.text);
}

static void write_open(const struct element *element) { printf("open %s\n", element->id.text); }

static void write_close(const struct element *element) { printf("close %s\n", element->id.text); }

static void write_telegram(const struct element *to, const uint8_t *telegram, size_t size) {
    write_bytes("telegram", to, telegram, size);
}

static void write_frame(const struct element *to, const uint8_t *frame, size_t size) {
    write_bytes("frame 1", to, frame, size);
}

static const struct scp scp_of_simulator = {write_open, write_close, write_telegram};

/* Hands `HEX ID` to `receive`. */
static void read_bytes(const char *text, void (*receive)(const struct element *, const uint8_t *, size_t)) {
    uint8_t bytes[MAX_LINE / 2];
    const char *space = strchr(text, ' ');
    const struct element *element = space ? station_find(space + 1) : NULL;
    if (element) receive(element, bytes, from_hex(text, bytes, sizeof bytes));
}

static void act_on(const char *line) {
    const char *rest;
    const struct element *element;
    if ((rest = after(line, "frame 1 ")) && has_own_scp) read_bytes(rest, stub_receive);
    else if ((rest = after(line, "telegram "))) read_bytes(rest, pdi_receive);
    else if ((rest = after(line, "up ")) && (element = station_find(rest))) pdi_scp_established(element);
    else if ((rest = after(line, "down ")) && (element = station_find(rest))) pdi_scp_terminated(element);
    else if ((rest = after(line, "command "))) control_operator_line(rest);
}

static void keep(const char *line) {
    size_t size = strlen(line) + 1;
    if (inbox_size + size > inbox_capacity) {
        inbox_capacity = 2 * (inbox_size + size);
        inbox = realloc(inbox, inbox_capacity);
        if (!inbox) die("out of memory");
    }
    memcpy(inbox + inbox_size, line, size);
    inbox_size += size;
}

/* Acts on the inbox and the timers, and returns when there is more to do. */
static micros work(void) {
    if (is_first_turn) {
        if (has_own_scp) stub_start(write_frame, seed);
        pdi_start(has_own_scp ? &stub_scp : &scp_of_simulator);
        is_first_turn = false;
    }
    for (size_t at = 0; at < inbox_size; at += strlen(inbox + at) + 1) act_on(inbox + at);
    inbox_size = 0;
    micros next = pdi_run_timers();
    next = earlier(next, routes_run());
    if (has_own_scp) next = earlier(next, stub_run_timers());
    return next;
}

static void end_turn(micros wake) {
    if (wake == NEVER) puts("wake never");
    else printf("wake %" PRId64 "\n", wake);
    fflush(stderr);
    fflush(stdout);
}

void run_lockstep(bool own_scp, bool reusable, micros cycle) {
    static char output_buffer[1 << 16];
    char line[MAX_LINE + 3];
    micros next_cycle = 0;
    has_own_scp = own_scp;
    setvbuf(stdout, output_buffer, _IOFBF, sizeof output_buffer);
    printf("hello 1 %s%s\n", own_scp ? "frames" : "telegrams", reusable ? " reusable" : "");
    fflush(stdout);
    while (fgets(line, sizeof line, stdin)) {
        const char *rest;
        line[strcspn(line, "\r\n")] = '\0';
        if ((rest = after(line, "time "))) {
            now = strtoll(rest, NULL, 10);
        } else if ((rest = after(line, "start "))) {
            seed = (uint32_t)strtoul(rest, NULL, 10);
            is_first_turn = true;
            inbox_size = 0;
            next_cycle = 0;
        } else if (strcmp(line, "go") != 0) {
            keep(line);
        } else if (!cycle) {
            end_turn(work());
        } else {
            if (now >= next_cycle) work();
            next_cycle = (now / cycle + 1) * cycle;
            end_turn(next_cycle);
        }
    }
}
