/* The route logic. In a station without routes, none of this does anything. */
#ifndef ROUTES_H
#define ROUTES_H

#include "telegram.h"

bool has_routes(void);
void routes_start(void);
/* Takes `set ENTRY EXIT` and `cancel ENTRY`, and `point POINT POSITION` since it must respect the locks.
 * Returns false for any other line. */
bool routes_operator_line(const char *line);
void routes_established(const struct element *element);
void routes_status(const struct element *element, const struct message *message);
/* Sends the commands that the inputs so far call for, and returns when it must be called again. */
micros routes_run(void);

#endif
