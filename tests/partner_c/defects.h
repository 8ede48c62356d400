/* The switch that turns one seeded defect on. */
#ifndef DEFECTS_H
#define DEFECTS_H

enum defect {
    NO_DEFECT,
#define DEFECT(name, level, baseline, text) DEFECT_##name,
#include "defects.def"
#undef DEFECT
    DEFECT_COUNT
};

extern enum defect chosen_defect;

#define HAS(name) (chosen_defect == DEFECT_##name)

#endif
