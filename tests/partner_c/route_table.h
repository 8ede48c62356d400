/* The route table: what each route needs. The errors in application data are seeded here. */
#ifndef ROUTE_TABLE_H
#define ROUTE_TABLE_H

#include "field.h"

enum role { IN_PATH, IN_OVERLAP, IN_FLANK };

struct route_point {
    struct object *point;
    int position;
    enum role role;
};

struct route {
    int index;
    const char *name, *entry, *exit;
    struct object *signal, *exit_signal; /* NULL where a route ends without one */
    const struct aspect *aspect, *caution;
    struct route_point *points; /* those of the path first, in running order */
    int point_count;
    struct objects sections, approach, crossings, overlap, flank_sections, flank_signals;
    micros overlap_time;
    const struct json *conflicts;
};

extern struct route *routes;
extern int route_count;
extern micros release_time;

#define EACH_ROUTE(name) for (const struct route *name = routes; name < routes + route_count; name++)
#define EACH_POINT(name, route) \
    for (struct route_point *name = (route)->points; name < (route)->points + (route)->point_count; name++)

void route_table_read(const struct json *station);
/* An `exit` of NULL stands for any. */
bool route_is(const struct route *route, const char *entry, const char *exit);
bool lists_conflict(const struct route *route, const struct route *other);
int index_in(struct objects list, const struct object *object); /* -1 if it is not there */

#endif
