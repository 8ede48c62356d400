/* What lies above the PDI: the operator's lines, the commands to the elements, and the log of their reports. */
#ifndef CONTROL_H
#define CONTROL_H

#include "telegram.h"

void control_start(void);
/* One of `reset ELEMENT`, `point POINT left`, `point POINT right` and `clear SECTION`, or a line of routes.h. */
void control_operator_line(const char *line);
void control_show_aspect(const struct element *signal, const struct aspect *aspect);
void control_version_checked(const struct element *element);
void control_established(const struct element *element);
void control_status(const struct element *element, const struct message *message);

#endif
