/* The initiator's end of the SCP stub, for each element. See docs/stub.md. */
#ifndef STUB_H
#define STUB_H

#include "pdi.h"

enum { MAX_FRAME = 1062 };

typedef void frame_sender(const struct element *to, const uint8_t *frame, size_t size);

extern const struct scp stub_scp;

/* Forgets everything. Connection numbers count up from `first_number`. */
void stub_start(frame_sender *sender, uint32_t first_number);
void stub_receive(const struct element *element, const uint8_t *frame, size_t size);
/* The element that a frame names, or NULL. */
const struct element *stub_addressee(const uint8_t *frame, size_t size);
/* Acts on the timers that have run out, and returns when the next one will. */
micros stub_run_timers(void);

#endif
