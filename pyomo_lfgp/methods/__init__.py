"""The algorithms. They work on a `Problem` through the `LP` interface, and know nothing of Pyomo or HiGHS."""
