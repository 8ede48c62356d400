#define _POSIX_C_SOURCE 200809L
#include "zmtp.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum { GREETING_SIZE = 64, FLAG_LONG = 2, FLAG_COMMAND = 4, BUFFER_SIZE = 1 << 17 };

static int connection = -1;
static enum { AWAITING_GREETING, AWAITING_READY, READY } state;
static uint8_t input[BUFFER_SIZE], output[BUFFER_SIZE];
static size_t input_size, output_size;

int zmtp_socket(void) { return connection; }

bool zmtp_is_ready(void) { return connection >= 0 && state == READY; }

static void hang_up(void) {
    close(connection);
    connection = -1;
}

void zmtp_flush(void) {
    for (size_t done = 0; connection >= 0 && done < output_size;) {
        ssize_t count = send(connection, output + done, output_size - done, MSG_NOSIGNAL);
        if (count >= 0) done += (size_t)count;
        else if (errno != EINTR) hang_up();
    }
    output_size = 0;
}

static void queue(const void *bytes, size_t size) {
    if (output_size + size > sizeof output) zmtp_flush();
    memcpy(output + output_size, bytes, size);
    output_size += size;
}

static void queue_frame(uint8_t flags, const void *body, size_t size) {
    if (size > 255) {
        uint8_t header[9] = {flags | FLAG_LONG, [7] = (uint8_t)(size >> 8), (uint8_t)size};
        queue(header, sizeof header);
    } else {
        uint8_t header[2] = {flags, (uint8_t)size};
        queue(header, sizeof header);
    }
    queue(body, size);
}

void zmtp_send(const uint8_t *message, size_t size) {
    if (zmtp_is_ready()) queue_frame(0, message, size);
}

void zmtp_connect(const char *endpoint) {
    static const uint8_t greeting[GREETING_SIZE] = {0xFF, [9] = 0x7F, 3, 0, 'N', 'U', 'L', 'L'};
    char host[256], port[8];
    struct addrinfo hints = {.ai_family = AF_INET, .ai_socktype = SOCK_STREAM}, *address;
    int on = 1;
    if (sscanf(endpoint, "tcp://%255[^:]:%7[0-9]", host, port) != 2) die("%s is not tcp://HOST:PORT", endpoint);
    if (getaddrinfo(host, port, &hints, &address) != 0) die("unknown host %s", host);
    connection = socket(address->ai_family, address->ai_socktype, 0);
    if (connection >= 0 && connect(connection, address->ai_addr, address->ai_addrlen) != 0) hang_up();
    freeaddrinfo(address);
    if (connection < 0) return;
    setsockopt(connection, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    state = AWAITING_GREETING;
    input_size = output_size = 0;
    queue(greeting, sizeof greeting);
}

/* Takes the greeting or the frame at `bytes`. Returns its size, or 0 if it is not whole yet. */
static size_t take(const uint8_t *bytes, size_t available, message_receiver *receive) {
    static const char ready[] = "\005READY\013Socket-Type\0\0\0\006DEALER";
    if (state == AWAITING_GREETING) {
        if (available < GREETING_SIZE) return 0;
        queue_frame(FLAG_COMMAND, ready, sizeof ready - 1);
        state = AWAITING_READY;
        return GREETING_SIZE;
    }
    if (available == 0) return 0;
    size_t header = bytes[0] & FLAG_LONG ? 9 : 2, size = 0;
    if (available < header) return 0;
    for (size_t i = 1; i < header; i++) size = size << 8 | bytes[i];
    if (available - header < size) return 0;
    if (bytes[0] & FLAG_COMMAND) state = READY;
    else receive(bytes + header, size);
    return header + size;
}

void zmtp_read(message_receiver *receive) {
    ssize_t count = recv(connection, input + input_size, sizeof input - input_size, 0);
    if (count <= 0) {
        if (count == 0 || errno != EINTR) hang_up();
        return;
    }
    size_t done = 0, size;
    input_size += (size_t)count;
    while ((size = take(input + done, input_size - done, receive))) done += size;
    input_size -= done;
    memmove(input, input + done, input_size);
}
