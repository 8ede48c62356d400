/* The PDI primary of each element, in both baselines. See docs/reference/baseline4-pdi-primary.md. */
#ifndef PDI_H
#define PDI_H

#include "telegram.h"

/* What the PDI asks of the SCP below it. None of these calls back. */
struct scp {
    void (*open)(const struct element *);  /* keep a connection, and make it again after each loss */
    void (*close)(const struct element *); /* end it, and stay away */
    void (*send)(const struct element *, const uint8_t *telegram, size_t size);
};

/* Forgets everything, and asks for a connection with each element. */
void pdi_start(const struct scp *below);
void pdi_scp_established(const struct element *element);
void pdi_scp_terminated(const struct element *element);
void pdi_receive(const struct element *element, const uint8_t *telegram, size_t size);
void pdi_reset_severe_error(const struct element *element);
/* Acts on the timers that have run out, and returns when the next one will. */
micros pdi_run_timers(void);

bool pdi_is_established(const struct element *element);
bool pdi_is_establishing(const struct element *element);
void pdi_send(const struct element *element, const struct identifier *receiver, unsigned type,
              const uint8_t *payload, size_t size);

#endif
