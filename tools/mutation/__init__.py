"""Measures whether the tests notice small wrong changes (mutants) of the elements, the wiring and the judges.

The changes are those of cosmic-ray, and three of our own: a statement is deleted, a condition of `and` or
`or` is dropped, or a member of a set, tuple or list is dropped.

Left out is only what cannot change behaviour, or is no program:

- changes in type annotations, in type aliases and under `if TYPE_CHECKING`;
- changes that compile to the same code as before, or do not compile.

Only tests that run in one process and in virtual time take part. So a survivor may yet die in the whole
suite. The work is done on a scratch copy of the checkout. It needs the extra `mutation`, and `fork`.
"""
