/* The switches that change what the program does: one seeded defect, and one reading of the standard. */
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

/* Where the standard is silent, correct programs differ. No judge may fail any of these readings. */
extern enum reading { AS_IN_THE_DOCS, STRICT, LENIENT } reading;

#endif
