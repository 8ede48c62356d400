/* The switches that change the route logic: one seeded defect, and any number of correct styles. */
#ifndef ROUTE_DEFECTS_H
#define ROUTE_DEFECTS_H

enum route_defect {
    NO_ROUTE_DEFECT,
#define ROUTE_DEFECT(name, station, rules, text) ROUTE_DEFECT_##name,
#include "route_defects.def"
#undef ROUTE_DEFECT
    ROUTE_DEFECT_COUNT
};

enum route_style {
#define ROUTE_STYLE(name, text) ROUTE_STYLE_##name,
#include "route_styles.def"
#undef ROUTE_STYLE
    ROUTE_STYLE_COUNT
};

extern enum route_defect chosen_route_defect;
extern unsigned chosen_route_styles; /* a bit for each */

#define SEEDED(name) (chosen_route_defect == ROUTE_DEFECT_##name)
#define STYLE(name) ((chosen_route_styles >> ROUTE_STYLE_##name & 1) != 0)

#endif
