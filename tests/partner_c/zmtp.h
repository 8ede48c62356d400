/* The least of ZeroMQ that the stub needs: one DEALER over TCP, in ZMTP 3.0 with the NULL mechanism. */
#ifndef ZMTP_H
#define ZMTP_H

#include "program.h"

typedef void message_receiver(const uint8_t *message, size_t size);

/* Tries once to connect to `tcp://HOST:PORT`. */
void zmtp_connect(const char *endpoint);
/* The socket to wait on, or -1 without a connection. */
int zmtp_socket(void);
/* Whether both ends have finished their handshake. */
bool zmtp_is_ready(void);
/* Reads what the socket has, and hands over each whole message. */
void zmtp_read(message_receiver *receive);
/* Queues a message until the next flush. Without a connection it is dropped. */
void zmtp_send(const uint8_t *message, size_t size);
void zmtp_flush(void);

#endif
