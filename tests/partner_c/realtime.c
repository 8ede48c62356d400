/* Real time: the program's own clock, frames over TCP, and the operator's lines on standard input. */
#define _POSIX_C_SOURCE 200809L
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "control.h"
#include "routes.h"
#include "stub.h"
#include "zmtp.h"

#define DIAL_PAUSE (SECOND / 10)

static micros read_clock(clockid_t clock) {
    struct timespec time;
    clock_gettime(clock, &time);
    return time.tv_sec * SECOND + time.tv_nsec / 1000;
}

static void send_frame(const struct element *to, const uint8_t *frame, size_t size) {
    (void)to; /* All elements share one socket. */
    zmtp_send(frame, size);
}

static void receive_frame(const uint8_t *frame, size_t size) {
    const struct element *element = stub_addressee(frame, size);
    if (element) stub_receive(element, frame, size);
}

/* Acts on each whole line that has come. Returns false at the end of the input. */
static bool read_operator(void) {
    static char line[8192];
    static size_t length;
    char chunk[4096];
    ssize_t count = read(STDIN_FILENO, chunk, sizeof chunk);
    for (ssize_t i = 0; i < count; i++) {
        if (chunk[i] == '\n') {
            line[length] = '\0';
            length = 0;
            control_operator_line(line);
        } else if (chunk[i] != '\r' && length < sizeof line - 1) {
            line[length++] = chunk[i];
        }
    }
    return count > 0;
}

void run_real_time(void) {
    const char *endpoint = getenv("EFES_ENDPOINT");
    if (!endpoint) die("EFES_ENDPOINT must name the elements' socket, such as tcp://127.0.0.1:5550");
    micros start = read_clock(CLOCK_MONOTONIC), next_dial = 0;
    bool has_operator = true, was_ready = false;
    stub_start(send_frame, (uint32_t)read_clock(CLOCK_REALTIME));
    pdi_start(&stub_scp);
    for (;;) {
        if (zmtp_socket() < 0 && next_dial <= now) {
            zmtp_connect(endpoint);
            next_dial = now + DIAL_PAUSE;
        }
        /* A CONNECT before the first handshake of ZMTP would be lost, and cost a whole timeout. */
        was_ready = was_ready || zmtp_is_ready();
        micros next = earlier(pdi_run_timers(), now + SECOND);
        next = earlier(next, routes_run());
        if (was_ready) next = earlier(next, stub_run_timers());
        zmtp_flush();
        fflush(stderr);
        if (zmtp_socket() < 0) next = earlier(next, next_dial);

        struct pollfd waiting[] = {{zmtp_socket(), POLLIN, 0}, {has_operator ? STDIN_FILENO : -1, POLLIN, 0}};
        poll(waiting, 2, next > now ? (int)((next - now + 999) / 1000) : 0);
        now = read_clock(CLOCK_MONOTONIC) - start;
        if (waiting[0].revents) zmtp_read(receive_frame);
        if (waiting[1].revents) has_operator = read_operator();
    }
}
